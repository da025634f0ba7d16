#include "conic/strategy.hpp"

#include "conic/admm/admm.hpp"
#include "conic/interior/interior.hpp"
#include "core/errors.hpp"

namespace lagrangian {
namespace {

// Under `automatic`, ADMM goes first if it can take this many iterations in the time of this many
// of the interior method's factorisations, which is about half of its solve.
constexpr double kPromisingIterations = 1000, kFactorisationsSpared = 8;
// The interior method is not asked for a certificate if a factorisation takes more flops.
constexpr double kMostSearchFlops = 1e11;
constexpr std::int64_t kSearchIterations = 100, kDefaultAdmmIterations = 50'000;
// The dual is considered for a semidefinite cone with this many variables, and taken if it divides
// the flops by this factor.
constexpr double kLeastDualisedColumns = 150, kLeastDualGain = 4;

struct SchurCost {
  double flops = 0;  // of factoring each semidefinite cone's block of the Newton system
  bool may_favour_dual = false;
};

// In the dual, a cone has about as many variables as it has rows beyond its variables here.
SchurCost schur_cost(const ConicProblem& p) {
  SchurCost cost;
  std::vector<int> last_cone;
  for (const Cone& cone : p.curved) {
    if (cone.kind != ConeKind::semidefinite) continue;
    last_cone.resize(p.n(), -1);
    double columns = 0;
    for (Index i = cone.first; i < cone.first + cone.rows; ++i)
      p.A->for_each_in_row(i, [&](Index j, double) {
        columns += std::exchange(last_cone[j], cone.first) != cone.first;
      });
    cost.flops += columns * columns * columns / 3;
    cost.may_favour_dual |= columns >= kLeastDualisedColumns && 2 * columns > cone.rows;
  }
  return cost;
}

// The time of an ADMM iteration, as the flops of a dense factorisation that would take as long.
double admm_flops(const ConicProblem& p) {
  double flops = 300.0 * (p.A->nonzeros() + p.P->nonzeros() + p.m());
  for (const Cone& cone : p.curved)
    if (cone.kind == ConeKind::semidefinite) flops += (10.0 * cone.side() + 1000) * 2 * cone.rows;
  return flops;
}

}  // namespace

ConicStrategy::ConicStrategy(const ConicSettings& settings, ConicIncumbent& incumbent)
    : settings_(settings),
      incumbent_(incumbent),
      monitor_(incumbent.monitor()),
      method_(settings.method == ConicMethod::admm ||
                      settings.linear_solver == LinearSolver::iterative
                  ? ConicMethod::admm
                  : ConicMethod::interior) {}

Reformulation ConicStrategy::presolved(bool may_split) const {
  Reformulation form(scaling_);
  if (!settings_.presolve) return form;
  if (may_split) form.append(split_sparse_cones(form.problem(), monitor_));
  form.append(substitute_equations(form.problem(), monitor_));
  return form;
}

Reformulation ConicStrategy::form_for_interior(bool may_split) const {
  Reformulation form = presolved(may_split);
  if (const SchurCost cost = schur_cost(form.problem());
      settings_.presolve && cost.may_favour_dual) {
    Reformulation dual(scaling_);
    dual.append(dualise(dual.problem()));
    dual.append(substitute_equations(dual.problem(), monitor_));
    if (kLeastDualGain * schur_cost(dual.problem()).flops < cost.flops) form = std::move(dual);
  }
  form.append(lift_long_rows(form.problem()));
  return form;
}

// By the interior method, whose other findings are not used.
std::optional<Status> ConicStrategy::search_certificate() {
  if (settings_.linear_solver == LinearSolver::iterative) return std::nullopt;
  const Reformulation form = form_for_interior(false);
  if (schur_cost(form.problem()).flops > kMostSearchFlops) return std::nullopt;
  Monitor nested = monitor_.nested(kSearchIterations);
  ConicIncumbent search(incumbent_.standard(), {}, nested);
  try {
    ConicInterior interior(form, search);
    const auto status = interior.flops() > kMostSearchFlops ? std::nullopt : interior.run();
    incumbent_.certificate = std::move(search.certificate);
    if (status == Status::primal_infeasible || status == Status::dual_infeasible) return status;
  } catch (const MemoryError&) {  // ADMM can go on without it.
  }
  return std::nullopt;
}

std::optional<Status> ConicStrategy::run_admm(const std::optional<ConicPoint>& start,
                                              double most_flops) {
  method_ = ConicMethod::admm;
  const Reformulation form = presolved(true);
  const bool is_last = most_flops == kInfinity;
  const double most = !is_last                             ? most_flops / admm_flops(form.problem())
                      : settings_.limits.is_max_iter_given ? kInfinity
                                                           : kDefaultAdmmIterations;
  ConicAdmm admm(form, form.forward(start), settings_.linear_solver, incumbent_);
  const std::optional<Status> status = admm.run(most);
  if (!status || is_conclusive(*status) || !is_last || incumbent_.solved()) return status;
  if (const std::optional<Status> proof = search_certificate()) return proof;
  return status == Status::diverged ? admm.run(most) : status;
}

std::optional<Status> ConicStrategy::run_methods(const std::optional<ConicPoint>& start) {
  if (method_ == ConicMethod::admm) return run_admm(start, kInfinity);
  const bool is_automatic = settings_.method == ConicMethod::automatic;
  std::optional<Status> status = Status::stalled;
  bool has_tried_admm = false;
  const auto is_settled_by_admm = [&](double factor_flops) {
    const double budget = kFactorisationsSpared * factor_flops;
    if (!is_automatic || has_tried_admm ||
        budget < kPromisingIterations * admm_flops(scaling_->problem))
      return false;
    has_tried_admm = true;
    status = run_admm(start, budget);
    return !status || is_conclusive(*status) || incumbent_.solved();
  };
  try {
    const Reformulation form = form_for_interior(true);
    if (is_settled_by_admm(schur_cost(form.problem()).flops)) return status;
    std::optional<ConicInterior> interior(std::in_place, form, incumbent_);
    if (is_settled_by_admm(interior->flops())) return status;
    method_ = ConicMethod::interior;
    status = interior->run(form.forward(start));
    if (status != Status::stalled || incumbent_.solved()) return status;
    interior.reset();
    const Reformulation whole = form_for_interior(false);
    return ConicInterior(whole, incumbent_, true).run();
  } catch (const MemoryError&) {
    if (!is_automatic && !incumbent_.has_best()) throw;
    if (!is_automatic) return Status::stalled;
  }
  return run_admm(incumbent_.has_best() ? incumbent_.best() : start, kInfinity);
}

std::optional<Status> ConicStrategy::run(const std::optional<ConicPoint>& start) {
  const ConicUnits& units = incumbent_.units();
  if (start && incumbent_.accepts(*start)) return Status::solved;
  scaling_ = std::make_shared<const ConicScaling>(incumbent_.standard().problem(), units);
  const std::optional<Status> status = run_methods(start);
  return status && incumbent_.solved() ? Status::solved : status;
}

}  // namespace lagrangian
