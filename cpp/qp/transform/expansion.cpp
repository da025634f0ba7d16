#include "qp/transform/expansion.hpp"

#include "qp/transform/lifting.hpp"

namespace lagrangian {
namespace {

// An operator of up to this many columns costs less to multiply out than to iterate with.
constexpr Index kSmallOperator = 300;

}  // namespace

Problem Expansion::of(const Problem& problem, const Settings& s, Monitor& monitor) {
  const bool is_small = problem.n() <= kSmallOperator && s.linear_solver == LinearSolver::automatic;
  const bool needs_all = is_small || s.vertex || s.method == Method::active_set;
  Problem expanded = problem;
  if (!needs_all && s.linear_solver != LinearSolver::direct) return expanded;
  const auto expand = [&](SharedMatrix& matrix, bool symmetric, Expanded& last) {
    if (matrix != last.source) last = {matrix, with_entries(matrix, symmetric, monitor)};
    matrix = last.entries;
  };
  expand(expanded.A, false, A_);
  if (needs_all || s.is_textbook() || !Lifted::suits(expanded)) expand(expanded.P, true, P_);
  return expanded;
}

}  // namespace lagrangian
