#include "qp/solver.hpp"

#include "core/errors.hpp"
#include "qp/diagnose/negative_curvature.hpp"
#include "qp/methods/crossover/crossover.hpp"
#include "qp/strategy.hpp"
#include "qp/transform/presolve/presolve.hpp"
#include "qp/transform/widening.hpp"
#include "qp/verify/gap.hpp"

namespace lagrangian {
namespace {

// The active-set method takes a step that costs O(n(n + m)) for each bound that becomes active. It
// was measured to beat the interior method up to these n, for dense and sparse P, and this m.
constexpr Index kActiveSetDense = 250, kActiveSetSparse = 40, kActiveSetRows = 5000;

// Limits on the re-solves after widening bounds that conflict only by rounding, and after moving
// away from a saddle point.
constexpr int kMostWidenings = 20, kMostSaddleEscapes = 50;
// The most that ‖A'y + z‖∞ of an outdated start may exceed the terms of the objective's gradient.
constexpr double kMostImbalance = 1e3;

bool suits_active_set(const Problem& p) {
  if (p.has_operator() || p.P->nonzeros() < p.n() || p.m() > kActiveSetRows) return false;
  if (p.n() > (p.P->is_dense() ? kActiveSetDense : kActiveSetSparse)) return false;
  return !p.has_only_equalities() && (p.lower.array() == p.upper.array()).count() <= 2 * p.n();
}

// Another problem's multipliers may dwarf this one's objective, and a first-order method would take
// long to shed them. They are then shrunk to its size, which keeps the active set that they show.
Point with_balanced_multipliers(const Workspace& workspace, Point start) {
  const Problem& p = workspace.scaled;
  const Point scaled = workspace.scaling.scale(start);
  Vector Px(p.n()), Aty_plus_z = scaled.multipliers.head(p.n());
  p.P->times(scaled.x.data(), Px.data());
  p.A->add_transposed_times(scaled.multipliers.data() + p.n(), Aty_plus_z.data());
  const double gradient = std::max(largest(Px), largest(p.q)), pull = largest(Aty_plus_z);
  if (pull > kMostImbalance * gradient) start.multipliers *= gradient / pull;
  return start;
}

}  // namespace

void require_suitable(const Problem& problem, const Settings& settings) {
  if (settings.method == Method::dual_admm && problem.P->nonzeros())
    throw InputError("method = 'dual_admm' solves linear programs, but P is not zero; use 'admm'");
  if (settings.vertex && problem.P->nonzeros())
    throw InputError("vertex = True is for linear programs, but P is not zero");
  if (settings.method == Method::active_set && settings.linear_solver == LinearSolver::iterative)
    throw InputError("method = 'active_set' needs factors, but linear_solver = 'iterative'");
}

void Solver::check_convexity(const SharedMatrix& P, LinearSolver solver, Monitor& monitor) {
  if (P != convex_) assume_convex(P, require_convex(P, monitor, solver));
}

void Solver::forget_iterates() {
  method_ = Method::interior;
  if (workspace_ && workspace_->kkt.has_history()) workspace_.reset();
  if (active_set_) active_set_->forget_working_set();
}

const Problem& Solver::reference_for(const Problem& p) const {
  return typical_ && typical_->P == p.P && typical_->A == p.A ? *typical_ : p;
}

// Returns `stalled` if the other methods should take over.
std::optional<Status> Solver::run_active_set(const Call& call) {
  const Problem& p = call.problem;
  if (!active_set_ || !active_set_->metric().is_for(p))
    active_set_ = std::make_unique<DualActiveSet>(reference_for(p), call.monitor);
  if (active_set_->metric().is_definite())
    assume_convex(p.P);
  else if (call.settings.method == Method::automatic)
    return Status::stalled;
  if (call.settings.check_convexity)
    check_convexity(p.P, call.settings.linear_solver, call.monitor);
  method_ = Method::active_set;
  return active_set_->run(call.incumbent, call.start.point, !call.start.outdated);
}

std::optional<Status> Solver::run_in(Workspace& workspace, const Call& call, Start start) {
  const QpContext context{workspace, call.settings, call.incumbent, start.point};
  if (suits_direct_steps(call.problem, call.settings)) {
    // A batch's results must not depend on how many members a thread has solved.
    const auto precision =
        typical_ ? DirectKkt::Precision::only_double : DirectKkt::Precision::automatic;
    if (workspace.factor_directly(precision, call.monitor)) assume_convex(call.problem.P);
    if (call.settings.check_convexity)
      check_convexity(call.problem.P, call.settings.linear_solver, call.monitor);
  }
  const bool may_be_optimal = context.start && !start.outdated && !call.settings.plain;
  if (may_be_optimal &&
      ScaledResiduals(workspace, call.incumbent).has_converged(context.scaled_start()))
    return Status::solved;
  // The active-set method, or an equivalent problem's solution, may have met the tolerance already.
  if (call.incumbent.solved()) return run_refinement(context, call.search);
  return run_strategy(context, call.search, method_);
}

std::optional<Status> Solver::run_scaled(const Call& call) {
  const Problem &p = call.problem, &reference = reference_for(p);
  const bool equilibrate = !call.settings.plain;
  const auto build = [&](const Problem& problem) {
    return std::make_unique<Workspace>(problem, equilibrate, call.settings.linear_solver,
                                       workspace_.get(), call.monitor);
  };
  const bool reusable =
      workspace_ && workspace_->is_for(p, equilibrate, call.settings.linear_solver);
  if (!reusable) workspace_ = build(reference);
  if (!reusable && &reference == &p) {
    if (!call.start.outdated || !call.start.point) return run_in(*workspace_, call, call.start);
    const Point start = with_balanced_multipliers(*workspace_, *call.start.point);
    return run_in(*workspace_, call, {&start, true});
  }

  if (workspace_->adopt_vectors(p)) {
    const auto status = run_in(*workspace_, call, call.start);
    const bool gave_up =
        status == Status::stalled || (status == Status::iteration_limit && equilibrate);
    if (!gave_up || call.incumbent.optimality().solved()) return status;
  }
  // The cached scaling and the warm start were made for another q and other bounds. They do not
  // fit, or may have caused the failure, so scale afresh.
  std::unique_ptr<Workspace> fresh = build(p);
  Workspace& workspace = *fresh;
  if (!typical_) workspace_ = std::move(fresh);
  call.search.reopen();
  return run_in(workspace, call, call.start.outdated ? Start{} : call.start);
}

Solver::Restated Solver::run_equivalent(const Equivalent& equivalent, Solver& inner, Start start,
                                        const Call& call) {
  const Problem& p = equivalent.problem();
  QpIncumbent incumbent(equivalent, call.incumbent, true);
  Settings settings = call.settings;
  settings.presolve = settings.check_convexity = false;
  CertificateSearch search;
  std::optional<Status> status = Status::solved;
  inner.method_ = p.n() == 0 && settings.method == Method::automatic ? Method::presolve : method_;
  try {
    if (p.n() > 0) status = inner.run({p, settings, start, incumbent, search, call.monitor});
  } catch (const Halt&) {
    status = std::nullopt;
  }
  method_ = inner.method_;
  if (incumbent.has_best() || p.n() == 0)
    call.incumbent.adopt(equivalent.recover(incumbent.answer()), incumbent);
  if (status == Status::primal_infeasible) {
    const Point certificate =
        equivalent.recover_certificate({Vector::Zero(p.n()), *incumbent.infeasibility});
    return {call.incumbent.accept_noisy_infeasible(certificate.multipliers, 0), status};
  }
  if (status == Status::dual_infeasible) {
    const Point certificate =
        equivalent.recover_certificate({*incumbent.ray, Vector::Zero(p.size())});
    return {call.incumbent.accept_ray(certificate.x, 0), status};
  }
  if (settings.vertex && status == Status::solved && p.n() > 0) {
    QpIncumbent vertex(equivalent, call.incumbent, false);
    if (cross_over(incumbent.answer(), vertex) == Status::solved)
      near_vertex_ = equivalent.recover(vertex.answer());
  }
  if (call.incumbent.is_nearly_finished()) return {true, Status::solved};
  if (!status || status == Status::iteration_limit) return {true, status};
  return {call.incumbent.is_tolerance_unattainable(), Status::stalled};
}

Solver::Restated Solver::run_presolved(const Call& call) {
  std::optional<Presolved> attempt;
  try {
    attempt.emplace(call.problem, call.monitor);
  } catch (const MemoryError&) {
    return {};
  }
  const Presolved& presolved = *attempt;
  if (presolved.conflict() && call.incumbent.accept_noisy_infeasible(*presolved.conflict(), 0)) {
    if (call.settings.method == Method::automatic) method_ = Method::presolve;
    return {true, Status::primal_infeasible};
  }
  if (!presolved.is_useful()) return {};
  Solver inner;
  return run_equivalent(presolved, inner, {}, call);
}

Solver::Restated Solver::run_lifted(const Call& call) {
  lifted_.assign(call.problem);
  if (!lifted_solver_) lifted_solver_ = std::make_unique<Solver>();
  const Point start = call.start.point ? lifted_.lift(*call.start.point) : Point{};
  return run_equivalent(lifted_, *lifted_solver_,
                        {call.start.point ? &start : nullptr, call.start.outdated}, call);
}

Solver::Restated Solver::run_restated(const Call& call) {
  if (call.settings.is_textbook()) return {};
  if (Lifted::suits(call.problem)) return run_lifted(call);
  // A warm start and a batch each have more to gain from the factors of the problem as it is.
  const bool is_cold = !call.start.point && !typical_ && !call.incumbent.solved();
  return is_cold && call.settings.presolve && Presolved::suits(call.problem) ? run_presolved(call)
                                                                             : Restated{};
}

std::optional<Status> Solver::run(const Call& call) {
  const Method method = call.settings.method;
  if (call.settings.limits.time_limit < kInfinity) call.monitor.checkpoint();
  std::optional<Status> status = Status::stalled;
  if (method == Method::active_set ||
      (method == Method::automatic && call.settings.linear_solver != LinearSolver::iterative &&
       suits_active_set(call.problem)))
    status = run_active_set(call);
  if (status == Status::stalled) {
    // The factor for direct steps proves P convex, if it exists.
    if (call.settings.check_convexity && !suits_direct_steps(call.problem, call.settings))
      check_convexity(call.problem.P, call.settings.linear_solver, call.monitor);
    if (const auto outcome = run_restated(call); outcome.is_final) return outcome.status;
    status = run_scaled(call);
  }
  if (!status || !call.incumbent.has_best() || (is_conclusive(*status) && status != Status::solved))
    return status;
  const Optimality& optimality = call.incumbent.optimality();
  if (!optimality.solved() || (status != Status::solved && call.incumbent.tolerance().invariant))
    return status;
  // A point that passes only because its large entries inflate the relative tolerance may belong to
  // an infeasible or unbounded problem, so search for a certificate.
  if (optimality.relies_on_cancellation) {
    call.search.reopen();
    const Workspace workspace(call.problem, true, call.settings.linear_solver, workspace_.get(),
                              call.monitor);
    if (const auto finding = call.search.run(workspace, call.incumbent)) return finding;
    if (call.monitor.ending()) return std::nullopt;
  }
  // On data in tiny units the methods aim below the tolerance, so one that gave up may have met it.
  return Status::solved;
}

Solution Solver::solve_as_given(const Problem& problem, const Settings& settings, Start start,
                                Monitor& monitor) {
  QpIncumbent incumbent(problem, settings.tolerance, monitor);
  CertificateSearch search;
  if (settings.method != Method::automatic) method_ = settings.method;
  std::optional<Status> outcome;
  try {
    outcome = run({problem, settings, start, incumbent, search, monitor});
  } catch (const Halt&) {  // The monitor knows why.
  }
  const Status status = outcome ? *outcome : monitor.ending().value_or(Status::stopped);
  if (start.point && !incumbent.has_best()) incumbent.offer(*start.point, kInfinity);
  const Optimality optimality = incumbent.optimality();
  std::optional<Vector> certificate;
  if (status == Status::primal_infeasible) certificate = std::move(incumbent.infeasibility);
  if (status == Status::dual_infeasible) certificate = std::move(incumbent.ray);
  return {status, method_, std::move(incumbent.answer()), optimality, std::move(certificate)};
}

// Solves, and if the bounds conflict only by their rounding, widens them and solves again. Every
// method's certificate passes through here, so all treat marginal infeasibility alike.
Solution Solver::solve_within_rounding(const Problem& problem, const Settings& settings,
                                       Start start, Monitor& monitor) {
  Solution infeasible = solve_as_given(problem, settings, start, monitor);
  if (infeasible.status != Status::primal_infeasible) return infeasible;
  Problem widened = problem;
  for (int round = 0; round < kMostWidenings; ++round) {
    if (!widen_if_rounding(problem, *infeasible.certificate, widened)) break;
    Solution solution = solve_as_given(widened, settings, {}, monitor);
    const Optimality& a = solution.optimality = assess(problem, solution.point, settings.tolerance);
    if (solution.status == Status::primal_infeasible) {
      infeasible = std::move(solution);
      continue;
    }
    // Large multipliers keep the duality gap above tolerance even if the violation is one last bit.
    const bool last_bit = a.primal <= kRoundingGap * std::max(1.0, largest(solution.point.x));
    const bool passes =
        a.feasible && a.stationary && (a.gap_closed || (settings.tolerance.invariant && last_bit));
    if (solution.status != Status::solved || passes) return solution;
    break;
  }
  return infeasible;
}

// Moves along negative curvature and solves again from there, while the objective decreases.
void Solver::leave_saddle(const Problem& problem, Settings settings, Solution& solution,
                          Monitor& monitor) {
  settings.method = Method::automatic;
  settings.polish = true;
  settings.plain = false;
  settings.penalty = settings.relaxation = std::nullopt;
  Workspace workspace(problem, true, settings.linear_solver, workspace_.get(), monitor);
  for (int round = 0; solution.status == Status::solved; ++round) {
    const std::optional<Vector> x =
        move_along_negative_curvature(workspace, solution.point, monitor);
    if (!x) return;
    if (!all_finite(*x)) return void(solution.status = Status::diverged);
    const Point moved{*x, Vector::Zero(problem.size())};
    const double before = solution.optimality.objective;
    if (round < kMostSaddleEscapes)
      solution = solve_within_rounding(problem, settings, {&moved}, monitor);
    if (solution.status == Status::solved && solution.optimality.objective < before) continue;
    solution.status = monitor.ending().value_or(Status::stalled);
    solution.point = moved;
    solution.optimality = assess(problem, moved, settings.tolerance);
    solution.certificate.reset();
  }
}

// A solution that cannot be made basic is kept, but is not called solved.
void Solver::move_to_vertex(const Problem& problem, const Settings& settings, Solution& solution,
                            Monitor& monitor) {
  QpIncumbent incumbent(problem, settings.tolerance, monitor);
  const std::optional<Status> status = cross_over(near_vertex_.value_or(solution.point), incumbent);
  if (status == Status::solved) {
    solution.optimality = incumbent.optimality();
    solution.point = std::move(incumbent.answer());
  } else {
    solution.status = status ? Status::stalled : *monitor.ending();
  }
}

Solution Solver::solve(const Problem& problem, const Settings& settings, Start start,
                       Monitor& monitor) {
  assert(problem.P->rows() == problem.n() && problem.q.size() == problem.n());
  assert(problem.size() == problem.n() + problem.m() && problem.upper.size() == problem.size());
  require_suitable(problem, settings);
  if (!problem.has_operator()) return solve_expanded(problem, settings, start, monitor);
  Problem expanded = problem;
  try {
    expanded = expansion_.of(problem, settings, monitor);
  } catch (const Halt&) {  // The solve will end at once, for the same reason.
  }
  return solve_expanded(expanded, settings, start, monitor);
}

Solution Solver::solve_expanded(const Problem& problem, const Settings& settings, Start start,
                                Monitor& monitor) {
  near_vertex_.reset();
  Solution solution = solve_within_rounding(problem, settings, start, monitor);
  try {
    if (solution.status == Status::solved && settings.check_convexity &&
        convexity_ == Convexity::slightly_indefinite)
      leave_saddle(problem, settings, solution, monitor);
    if (solution.status == Status::solved && settings.vertex)
      move_to_vertex(problem, settings, solution, monitor);
  } catch (const Halt&) {
    solution.status = monitor.ending().value_or(Status::stopped);
  }
  solution.iterations = monitor.iterations();
  solution.seconds = monitor.seconds();
  return solution;
}

}  // namespace lagrangian
