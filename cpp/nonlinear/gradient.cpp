// The two methods that use no curvature.
#include <deque>

#include "core/errors.hpp"
#include "nonlinear/augmented.hpp"
#include "nonlinear/line_search.hpp"
#include "nonlinear/methods.hpp"

namespace lagrangian {
namespace {

constexpr std::int64_t kGradientIterations = 100'000;
constexpr int kGradientPatience = 1000;
// The rounding of the augmented Lagrangian, in which terms of about one may cancel.
constexpr double kBlur = 1e-13;
// Barzilai and Borwein's steps need room to go uphill: below the worst of so many last values.
constexpr std::size_t kRememberedValues = 10;
// Outside plain mode the Lagrangian is augmented, which makes it convex near a regular solution,
// and the multipliers take this share of the step that the method of multipliers would.
constexpr double kGradientPenalty = 10, kMultiplierShare = 0.1;

// x ← x - α (I - A'(AA')⁻¹A) ∇f, or the gradient step clipped to the bounds.
class ProjectedGradient {
 public:
  ProjectedGradient(const Task& task, Site start)
      : task_(task),
        p_(task.program),
        site_(std::move(start)),
        projector_({share(DataMatrix::diagonal_of(Vector::Ones(p_.n))),
                    share(DataMatrix::zero(0, p_.n, false)), site_.jacobian},
                   SaddleChoice::automatic, nullptr, task.monitor),
        step_(task.settings.step.value_or(1 / std::max(1.0, largest(site_.gradient)))) {}

  Ending run() {
    if (const Ending failure = project_start()) return failure;
    Patience patience(kGradientPatience);
    while (task_.monitor.proceed()) {
      const bool moved = take_step();
      if (const Ending ending = task_.umpire.review("projected_gradient", site_, y_)) return ending;
      if (!moved || patience.is_exhausted(site_.f, largest(descent_))) return Status::stalled;
      if (task_.is_out_of(kGradientIterations)) return Status::iteration_limit;
    }
    return std::nullopt;
  }

 private:
  // The move d that minimises ½‖d‖² + pull'd and changes Ax by `change`, and its multipliers.
  Vector project(const Vector& pull, const Vector& change) {
    Vector data(p_.size()), solution;
    data << pull, change;
    projector_.solve(data, solution, task_.monitor);
    y_ = solution.tail(p_.m());
    return solution.head(p_.n);
  }

  Vector move_onto_rows() { return project(Vector::Zero(p_.n), -p_.violation(site_.c)); }

  Ending project_start() {
    std::optional<Site> site;
    try {
      site = p_.evaluate(site_.x + move_onto_rows());
    } catch (const SingularError&) {
      return is_inconsistent(task_, site_) ? Status::primal_infeasible : Status::stalled;
    }
    if (!site || !p_.differentiate(*site))
      throw InputError(
          "fun or jac is not finite at the projection of x0 onto the constraints; "
          "start from a feasible point, or use method='newton'");
    site_ = std::move(*site);
    descent_ = project(site_.gradient, Vector::Zero(p_.m()));
    return std::nullopt;
  }

  bool take_step() {
    values_.push_back(site_.f);
    if (values_.size() > kRememberedValues) values_.pop_front();
    const double ceiling = *std::max_element(values_.begin(), values_.end());
    double length = step_;
    std::optional<Site> next =
        backtrack(p_, task_.monitor, site_.x, descent_, length, [&](const Site& site, double) {
          return task_.settings.plain ||
                 is_lower(site.f, ceiling, kArmijo * descent_.dot(site.x - site_.x));
        });
    if (!next) return false;
    const Vector move = next->x - site_.x, before = descent_;
    site_ = std::move(*next);
    descent_ = project(site_.gradient, Vector::Zero(p_.m()));
    const double curvature = move.dot(before - descent_);
    if (!task_.settings.plain) step_ = curvature > 0 ? move.squaredNorm() / curvature : 10 * length;
    return true;
  }

  const Task& task_;
  PreparedProgram& p_;
  Site site_;
  SaddleSolver projector_;
  double step_;
  Vector y_, descent_;
  std::deque<double> values_;
};

}  // namespace

Ending run_projected_gradient(const Task& task, Site start) {
  return ProjectedGradient(task, std::move(start)).run();
}

// x ← x - α ∇L, within the bounds;  y ← y + β c(x), clipped at zero for an inequality.
Ending run_lagrangian_gradient(const Task& task, Estimate start) {
  Program& p = task.program;
  const SmoothSettings& settings = task.settings;
  Site& site = start.site;
  Augmented merit{p, start.y, kGradientPenalty};
  const double dual_step = settings.penalty.value_or(
      settings.plain ? *settings.step : kMultiplierShare * kGradientPenalty);
  if (!settings.plain) merit.penalty = dual_step / kMultiplierShare;
  double step = settings.step.value_or(1);
  Patience patience(kGradientPatience);
  while (task.monitor.proceed()) {
    const Vector gradient =
        settings.plain ? site.lagrangian_gradient(merit.y) : merit.gradient(site);
    const double value = merit.value(site);
    double length = step;
    std::optional<Site> next =
        backtrack(p, task.monitor, site.x, -gradient, length, [&](const Site& trial, double) {
          const double decrease = -0.5 * gradient.dot(trial.x - site.x),
                       blur = kBlur * (1 + std::abs(value));
          return settings.plain || merit.value(trial) <= value - decrease + blur;
        });
    if (next && !settings.plain) {
      // Once values are lost in rounding, only the gradient shows that a step was too long.
      const double stiffness =
          (merit.gradient(*next) - gradient).norm() / (next->x - site.x).norm();
      step = std::min(1.5 * length, 1 / stiffness);
    }
    if (next) site = std::move(*next);
    merit.y = Augmented{p, merit.y, dual_step}.multipliers(site);
    if (const Ending ending = task.umpire.review("lagrangian", site, merit.y)) return ending;
    if (patience.is_exhausted(site.f, task.umpire.assess(site, merit.y).excess))
      return task.umpire.accept_infeasible(site, p.violation(site.c)) ? Status::primal_infeasible
                                                                      : Status::stalled;
    if (task.is_out_of(kGradientIterations)) return Status::iteration_limit;
  }
  return std::nullopt;
}

}  // namespace lagrangian
