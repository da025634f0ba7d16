#include "conic/solver.hpp"

#include "conic/strategy.hpp"
#include "core/errors.hpp"
#include "qp/verify/convexity.hpp"

namespace lagrangian {
namespace {

// Enough for ADMM, which runs where there may be no factor.
constexpr std::int64_t kFeasibilityIterations = 20'000;

// A ray of descent shows that the objective is unbounded only if some point is feasible.
bool is_infeasible_too(const ConicData& data, ConicSettings settings, ConicAnswer& certificate,
                       Monitor& monitor) {
  ConicData constraints = data;
  constraints.P = make_shared_matrix(DataMatrix::zero(data.q.size(), data.q.size(), true));
  constraints.q.setZero();
  settings.tolerance = {};
  settings.method = ConicMethod::automatic;
  Monitor nested = monitor.nested(kFeasibilityIterations);
  const ConicSolution solution = solve_conic(constraints, settings, std::nullopt, nested);
  if (solution.certificate) certificate = *solution.certificate;
  return solution.certificate.has_value();
}

}  // namespace

ConicSolution solve_conic(const ConicData& data, const ConicSettings& settings,
                          const std::optional<ConicPoint>& given, Monitor& monitor) {
  if (std::all_of(data.cones.begin(), data.cones.end(), std::mem_fn(&Cone::is_linear)))
    return solve_as_qp(data, settings, given, monitor);
  if (settings.method == ConicMethod::interior && settings.linear_solver == LinearSolver::iterative)
    throw InputError(
        "method = 'interior' needs factors for curved cones, but linear_solver = 'iterative'");
  const StandardForm standard(data);
  const ConicProblem& problem = standard.problem();
  ConicIncumbent incumbent(standard, settings.tolerance, monitor);
  std::optional<ConicPoint> start;
  if (given) start = standard.from_caller(given->x, given->y);
  ConicStrategy strategy(settings, incumbent);
  std::optional<Status> outcome;
  try {
    if (settings.check_convexity) require_convex(data.P, monitor, settings.linear_solver);
    outcome = strategy.run(start);
  } catch (const Halt&) {  // The monitor knows why.
  }
  if (start && !incumbent.solved()) incumbent.offer(nullptr, *start);
  if (!incumbent.has_best())
    incumbent.offer(nullptr, {Vector::Zero(problem.n()), Vector::Zero(problem.m())});

  ConicSolution solution{outcome ? *outcome : monitor.ending().value_or(Status::stopped),
                         name_of(strategy.method()),
                         incumbent.best_residuals(),
                         standard.to_caller(incumbent.best()),
                         {}};
  if (outcome == Status::primal_infeasible || outcome == Status::dual_infeasible)
    solution.certificate = standard.to_caller(incumbent.certificate);
  if (outcome == Status::dual_infeasible &&
      is_infeasible_too(data, settings, *solution.certificate, monitor))
    solution.status = Status::primal_infeasible;
  return solution;
}

}  // namespace lagrangian
