#include "qp/transform/expansion.hpp"

#include "qp/transform/lifting.hpp"

namespace lagrangian {
namespace {

// An operator of up to this many rows or columns, and this many entries, costs less to multiply
// out than to iterate with.
constexpr Index kSmallOperator = 300, kSmallOperatorEntries = 10'000'000;

}  // namespace

Problem Expansion::of(const Problem& problem, const Settings& s, Monitor& monitor) {
  const auto is_wanted = [&](const DataMatrix& M) {
    const bool is_small = std::min(M.rows(), M.cols()) <= kSmallOperator &&
                          M.rows() * M.cols() <= kSmallOperatorEntries;
    return (is_small && s.linear_solver == LinearSolver::automatic) || s.vertex ||
           s.method == Method::active_set;
  };
  const bool is_direct = s.linear_solver == LinearSolver::direct;
  Problem expanded = problem;
  const auto expand = [&](SharedMatrix& matrix, bool symmetric, Expanded& last) {
    if (matrix != last.source) last = {matrix, with_entries(matrix, symmetric, monitor)};
    matrix = last.entries;
  };
  if (is_direct || is_wanted(*problem.A)) expand(expanded.A, false, A_);
  if (is_wanted(*problem.P) || (is_direct && (s.is_textbook() || !Lifted::suits(expanded))))
    expand(expanded.P, true, P_);
  return expanded;
}

}  // namespace lagrangian
