#include "qp/solver.hpp"

#include "qp/convexity.hpp"
#include "qp/diagnosis.hpp"

namespace lagrangian {

void Solver::check_convexity(const SharedMatrix& P, Monitor& monitor) {
  if (!settings_.check_convexity || P == convex_) return;
  require_convex(*P, monitor);
  convex_ = P;
}

Workspace& Solver::workspace_for(const Problem& problem, Monitor& monitor) {
  if (workspace_ && workspace_->is_for(problem))
    workspace_->scaling.scale_vectors(problem, workspace_->scaled);
  else
    workspace_ = std::make_unique<Workspace>(problem, !settings_.plain, workspace_.get(), monitor);
  return *workspace_;
}

std::optional<Status> Solver::attempt(Method method, const Job& job, bool cautious) {
  method_ = method;
  const auto iteration = method == Method::admm ? make_admm(job) : make_interior(job, cautious);
  for (;;) {
    const std::optional<Status> status = iteration->run();
    if (status != Status::diverged && status != Status::stalled) return status;
    if (job.judge.assessment().solved()) return Status::solved;
    if (const auto finding = diagnose(job.workspace, job.judge)) return finding;
    if (job.judge.monitor().ending()) return std::nullopt;
    if (status == Status::stalled) return status;
  }
}

std::optional<Status> Solver::run_automatic(const Job& job) {
  std::optional<Status> status = attempt(Method::interior, job);
  if (KNOB(NOFALL, 0)) return status;
  if (status == Status::stalled) status = attempt(Method::interior, job, true);
  return status;
}

std::optional<Status> Solver::run(Judge& judge, const Point* start) {
  const Problem& problem = judge.problem();
  check_convexity(problem.P, judge.monitor());
  const Job job{workspace_for(problem, judge.monitor()), settings_, judge, start};
  if (start && Review(job.workspace, judge).settles(job.workspace.scaling.scale(*start)))
    return Status::solved;
  if (settings_.method == Method::automatic) return run_automatic(job);
  return attempt(settings_.method, job);
}

Solution Solver::solve(const Problem& problem, const Point* start, Monitor& monitor) {
  Judge judge(problem, settings_.tolerance, monitor);
  method_ = settings_.method == Method::automatic ? Method::interior : settings_.method;
  std::optional<Status> outcome;
  try {
    outcome = run(judge, start);
  } catch (const Halt&) {  // The monitor knows why.
  }
  Status status = outcome ? *outcome : monitor.ending().value_or(Status::stopped);
  const Assessment assessment = judge.assessment();
  // Methods aim beyond the tolerance where the units are tiny, so an unfinished one may have met it.
  const bool convex = !settings_.check_convexity || convex_ == problem.P;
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
