#include "qp/diagnose/certificate_search.hpp"

#include "qp/diagnose/propagation.hpp"

namespace lagrangian {
namespace {

// Tight enough that the polish ends the solve, and leaves exact zeros.
constexpr Tolerance kAuxiliaryTolerance{1e-14, 1e-11};
// When no solution was found, a violation or descent below the tolerance is still worth proving,
// provided that it exceeds this on the equilibrated problem and so is not rounding of the data.
constexpr double kLeastProvedDefect = 1e-10;
// The auxiliary problems need entries. An operator is multiplied out if it has no more than this.
constexpr double kMostExpandedEntries = 1e7;

bool is_in_reach(const DataMatrix& M) {
  return !M.is_operator() || 1.0 * M.rows() * M.cols() <= kMostExpandedEntries;
}

// minimise Σ e   subject to   l ≤ Ax ± e ≤ u,   e ≥ 0,   x within its bounds
Problem least_violation(const Problem& p) {
  const Index n = p.n(), m = p.m();
  Sparse rows;
  rows.extent = n;
  rows.reserve(m, p.A->nonzeros() + 2 * m);
  for (Index i = 0; i < m; ++i) {
    p.A->for_each_in_row(i, [&](Index j, double v) { rows.push(j, v); });
    if (p.lower[n + i] > -kInfinity) rows.push(rows.extent++, 1);
    if (p.upper[n + i] < kInfinity) rows.push(rows.extent++, -1);
    rows.end_line();
  }
  const Index elastic = rows.extent - n;
  Problem lp = Problem::linear(std::move(rows));
  lp.q.tail(elastic).setOnes();
  lp.lower << p.lower.head(n), Vector::Zero(elastic), p.lower.tail(m);
  lp.upper << p.upper.head(n), Vector::Constant(elastic, kInfinity), p.upper.tail(m);
  return lp;
}

// minimise q'd   subject to   Pd = 0,   d in the constraints' recession cone,   ‖d‖∞ ≤ 1
Problem steepest_ray(Problem p, Monitor& monitor) {
  p.P = with_entries(p.P, true, monitor);
  p.A = with_entries(p.A, false, monitor);
  const Index n = p.n();
  Sparse rows = p.A->to_rows();
  for (Index j = 0; j < n; ++j) {
    double size = 0;
    p.P->for_each_in_row(j, [&](Index, double v) { size = std::max(size, std::abs(v)); });
    p.P->for_each_in_row(j, [&](Index k, double v) { rows.push(k, v / size); });
    if (size > 0) rows.end_line();
  }
  Problem lp = Problem::linear(std::move(rows));
  lp.q = p.q / largest(p.q);
  for (Index k = 0; k < p.size(); ++k) {
    const double limit = k < n ? 1 : kInfinity;
    if (p.lower[k] == -kInfinity) lp.lower[k] = -limit;
    if (p.upper[k] == kInfinity) lp.upper[k] = limit;
  }
  return lp;
}

// Solves `lp` and returns whether `proves` accepts the result, which need not be optimal.
template <class Proves>
bool solve_auxiliary(const Problem& lp, const Workspace& original, QpIncumbent& parent,
                     Proves proves) {
  const LinearSolver solver =
      original.scaled.has_operator() ? LinearSolver::automatic : original.kkt.solver();
  Workspace workspace(lp, true, solver, nullptr, parent.monitor());
  const Settings settings;
  for (const bool cautious : {false, true}) {
    QpIncumbent incumbent(lp, kAuxiliaryTolerance, parent.monitor(), &parent, "certificate");
    const auto status =
        make_interior({workspace, settings, incumbent, nullptr}, cautious)->run(false);
    if (std::abs(incumbent.optimality().objective) > kLeastProvedDefect &&
        proves(incumbent.answer()))
      return true;
    if (!status || status == Status::solved) break;
  }
  return false;
}

// A necessary condition: some variable is unbounded in the direction in which its cost falls, and
// is not held by the curvature of a diagonal P.
bool may_have_ray(const Problem& p) {
  const Index n = p.n();
  const Vector curvature = p.P->diagonal();
  const bool separable = p.P->is_diagonal();
  for (Index j = 0; j < n; ++j)
    if (std::isinf(p.active_bound(j, -p.q[j])) && !(separable && curvature[j] > 0)) return true;
  return false;
}

}  // namespace

bool CertificateSearch::finds_farkas_certificate(const Workspace& workspace,
                                                 QpIncumbent& incumbent) {
  Problem p = workspace.scaled;
  if (p.m() == 0 || !is_in_reach(*p.A) || std::exchange(has_sought_conflict_, true)) return false;
  p.A = with_entries(p.A, false, incumbent.monitor());
  ScaledResiduals residuals(workspace, incumbent);
  const std::optional<Vector> propagated = conflict_by_propagation(p, incumbent.monitor());
  if (propagated && residuals.proves_infeasible(*propagated, 0)) return true;
  return solve_auxiliary(least_violation(p), workspace, incumbent, [&](const Point& answer) {
    Vector multipliers = Vector::Zero(p.size());
    multipliers.tail(p.m()) = answer.multipliers.tail(p.m());
    return residuals.proves_infeasible(multipliers, 0);
  });
}

std::optional<Status> CertificateSearch::run(const Workspace& workspace, QpIncumbent& incumbent) {
  const Problem& p = workspace.scaled;
  ScaledResiduals residuals(workspace, incumbent);
  if (std::exchange(is_pending_, false)) {
    has_sought_conflict_ = false;
    const bool feasible = incumbent.optimality().primal <= incumbent.tolerance().absolute;
    if (!feasible && finds_farkas_certificate(workspace, incumbent))
      return Status::primal_infeasible;
    if (incumbent.monitor().ending()) return std::nullopt;
    if (!incumbent.ray && is_in_reach(*p.P) && is_in_reach(*p.A) && may_have_ray(p))
      solve_auxiliary(steepest_ray(p, incumbent.monitor()), workspace, incumbent,
                      [&](const Point& answer) { return residuals.proves_ray(answer.x, 0); });
  }
  if (incumbent.ray) return Status::dual_infeasible;
  return std::nullopt;
}

}  // namespace lagrangian
