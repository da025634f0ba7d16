#include "qp/solver.hpp"

#include "core/errors.hpp"
#include "qp/convexity.hpp"
#include "qp/diagnosis.hpp"
#include "qp/polish.hpp"

namespace lagrangian {
namespace {

// Rounds of the polish that a warm start gets, before the interior method starts afresh.
constexpr int kWarmRounds = 8;
// Iterations for each of the last resorts of `auto`.
constexpr std::int64_t kLastAlmIterations = 500, kLastAdmmIterations = 2000;

// The active-set method takes a step of order n(n + m) for each bound that becomes active. That was
// measured to beat the interior method up to these sizes, with P dense and with P sparse.
constexpr Index kActiveSetDense = 250, kActiveSetSparse = 40, kActiveSetRows = 5000;

bool suits_active_set(const Problem& p) {
  if (p.P->nonzeros() < p.n() || p.m() > kActiveSetRows) return false;
  if (p.n() > (p.P->is_dense() ? kActiveSetDense : kActiveSetSparse)) return false;
  return !p.has_only_equalities();
}

bool needs_search(std::optional<Status> status) {
  return status == Status::diverged || status == Status::stalled;
}

}  // namespace

void require_suitable(const Problem& problem, const Settings& settings) {
  if (settings.method == Method::dual_admm && problem.P->nonzeros())
    throw InputError("method = 'dual_admm' solves linear programs, but P is not zero; use 'admm'");
}

void Solver::check_convexity(const SharedMatrix& P, Monitor& monitor) {
  if (P != convex_) require_convex(P, monitor);
  convex_ = P;
}

const Problem& Solver::basis_for(const Problem& p) const {
  return typical_ && typical_->P == p.P && typical_->A == p.A ? *typical_ : p;
}

Workspace& Solver::workspace_for(const Call& call) {
  const bool equilibrate = !call.settings.plain;
  if (!workspace_ || !workspace_->is_for(call.problem, equilibrate))
    workspace_ = std::make_unique<Workspace>(basis_for(call.problem), equilibrate, workspace_.get(),
                                             call.monitor);
  workspace_->scaling.scale_vectors(call.problem, workspace_->scaled);
  return *workspace_;
}

std::optional<Status> Solver::attempt(Method method, std::unique_ptr<Iteration> iteration,
                                      const Job& job) {
  method_ = method;
  for (;;) {
    const std::optional<Status> status = iteration->run();
    if (!needs_search(status)) return status;
    if (const auto finding = diagnose(job.workspace, job.judge)) return finding;
    if (job.judge.monitor().ending()) return std::nullopt;
    if (status == Status::stalled) return status;
  }
}

std::optional<Status> Solver::run_automatic(const Job& job) {
  const Problem& p = job.workspace.scaled;
  if (p.has_only_equalities()) {
    // Dense, P + βA'A is the smaller matrix to factor. Sparse, the factors are alike, and the
    // direct solve needs fewer steps.
    method_ = job.workspace.kkt.is_dense() ? Method::alm : Method::kkt;
    const auto status = make_equality_multipliers(job, method_)->run();
    if (!needs_search(status)) return status;
  } else if (job.start && job.settings.polish) {
    method_ = Method::polish;
    if (polish_from_start(job, kWarmRounds)) return Status::solved;
  }
  auto status = attempt(Method::interior, make_interior(job, false), job);
  // With the verdict met, all that is missing is accuracy that the caller did not ask for.
  const auto stuck = [&] {
    return needs_search(status) && !job.judge.assessment().solved() && !job.judge.hopeless;
  };
  if (stuck()) status = attempt(Method::interior, make_interior(job, true), job);
  for (const Method method : {Method::alm, Method::admm}) {
    if (!stuck()) break;
    const Point best = job.judge.answer();
    const Job resumed{job.workspace, job.settings, job.judge, &best,
                      method == Method::alm ? kLastAlmIterations : kLastAdmmIterations};
    status = attempt(method, method == Method::alm ? make_alm(resumed) : make_admm(resumed, false),
                     resumed);
    if (status == Status::iteration_limit) status = Status::stalled;
  }
  return status;
}

std::optional<Status> Solver::run_scaled(const Call& call, Workspace& workspace) {
  const Settings& settings = call.settings;
  const Job job{workspace, settings, call.judge, call.start.point};
  if (job.start && !call.start.outdated && !settings.plain &&
      Review(workspace, call.judge).settles(job.scaled_start()))
    return Status::solved;
  switch (settings.method) {
    case Method::interior: {
      const auto status = attempt(Method::interior, make_interior(job, false), job);
      if (status != Status::stalled || call.judge.assessment().solved() || call.judge.hopeless)
        return status;
      return attempt(Method::interior, make_interior(job, true), job);
    }
    case Method::admm:
    case Method::dual_admm:
      return attempt(settings.method, make_admm(job, settings.method == Method::dual_admm), job);
    case Method::alm:
      if (call.problem.has_only_equalities()) {
        auto equalities = make_equality_multipliers(job, Method::alm);
        if (settings.plain || settings.penalty)
          return attempt(Method::alm, std::move(equalities), job);
        if (const auto status = equalities->run(); !needs_search(status)) return status;
      }
      return attempt(Method::alm, make_alm(job), job);
    default:
      return run_automatic(job);
  }
}

// `stalled` hands over to the other methods.
std::optional<Status> Solver::run_active_set(const Call& call) {
  const Problem& p = call.problem;
  if (!active_set_ || !active_set_->metric().is_for(p))
    active_set_ = std::make_unique<DualActiveSet>(basis_for(p), call.monitor);
  if (active_set_->metric().is_definite())
    assume_convex(p.P);
  else if (call.settings.method == Method::automatic)
    return Status::stalled;
  if (call.settings.check_convexity) check_convexity(p.P, call.monitor);
  method_ = Method::active_set;
  return active_set_->run(call.judge, call.start.point, !call.start.outdated);
}

std::optional<Status> Solver::run(const Call& call) {
  const Method method = call.settings.method;
  if (method == Method::active_set ||
      (method == Method::automatic && suits_active_set(call.problem)))
    if (const auto status = run_active_set(call); status != Status::stalled) return status;
  if (call.settings.check_convexity) check_convexity(call.problem.P, call.monitor);
  const bool inherited =
      typical_ || (workspace_ && workspace_->is_for(call.problem, !call.settings.plain));
  const auto status = run_scaled(call, workspace_for(call));
  if (status != Status::stalled || !inherited || call.judge.assessment().solved()) return status;
  // The scaling and the start were made for other vectors, and may be to blame.
  Workspace fresh(call.problem, !call.settings.plain, workspace_.get(), call.monitor);
  call.judge.diagnosed = false;
  return run_scaled({call.problem, call.settings, {}, call.judge, call.monitor}, fresh);
}

Solution Solver::solve(const Problem& problem, const Settings& settings, Start start,
                       Monitor& monitor) {
  require_suitable(problem, settings);
  Judge judge(problem, settings.tolerance, monitor);
  method_ = settings.method == Method::automatic ? Method::interior : settings.method;
  std::optional<Status> outcome;
  try {
    outcome = run({problem, settings, start, judge, monitor});
  } catch (const Halt&) {  // The monitor knows why.
  }
  Status status = outcome ? *outcome : monitor.ending().value_or(Status::stopped);
  if (start.point && !judge.has_answer()) judge.offer(*start.point, kInfinity);
  const Assessment assessment = judge.assessment();
  // Methods aim beyond the tolerance where the units are tiny, so an unfinished one may have met
  // it.
  const bool convex = !settings.check_convexity || convex_ == problem.P;
  if (!is_conclusive(status) && status != Status::stopped && convex && assessment.solved())
    status = Status::solved;
  std::optional<Vector> certificate;
  if (status == Status::primal_infeasible) certificate = std::move(judge.infeasibility);
  if (status == Status::dual_infeasible) certificate = std::move(judge.ray);
  return {status,
          method_,
          std::move(judge.answer()),
          assessment,
          std::move(certificate),
          monitor.iterations(),
          monitor.seconds()};
}

}  // namespace lagrangian
