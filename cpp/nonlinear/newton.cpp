// Newton's method for linear equalities Ax = b, from a feasible or an infeasible start. A step
// solves the KKT system, and is cut back until f plus a multiple of the violation falls. A full
// step makes the iterates feasible for good.
#include "core/errors.hpp"
#include "nonlinear/line_search.hpp"
#include "nonlinear/methods.hpp"
#include "nonlinear/step_system.hpp"

namespace lagrangian {
namespace {

constexpr std::int64_t kNewtonIterations = 1000;
// Where the Hessian is not definite on the null space, multiples of I from this share of it are
// added.
constexpr double kLeastNewtonDamping = 1e-6;

class Newton {
 public:
  Newton(const Task& task, Site start)
      : task_(task), p_(task.program), site_(std::move(start)), y_(Vector::Zero(p_.m())) {}

  Ending run() {
    while (task_.monitor.proceed()) {
      const Ending failure = find_step();
      // The decrement is measured where the step begins, and its multipliers belong there too.
      const bool converged =
          !failure &&
          0.5 * decrement_ <= task_.umpire.tolerance() * std::max(1.0, std::abs(site_.f)) &&
          task_.umpire.assess(site_, y_).aim_excess <= 1;
      const bool moved = !failure && !converged && take_step();
      const Ending ending = task_.umpire.review("newton", site_, y_);
      if (failure == Status::primal_infeasible && is_inconsistent(task_, site_)) return failure;
      if (ending) return ending;
      if (!(moved || p_.forget()) || is_idle()) return Status::stalled;
      if (task_.is_out_of(kNewtonIterations)) return Status::iteration_limit;
    }
    return std::nullopt;
  }

 private:
  Ending find_step() {
    const Index n = p_.n, m = p_.m();
    const Curvature curvature = *p_.curvature(site_, 1, y_);
    Vector data(n + m), solution;
    data << site_.gradient, -p_.violation(site_.c);
    if ((curvature.sign.array() < 0).any()) {  // A limited-memory model is no form of `KKT`'s.
      Vector shift(n + m);
      shift << Vector::Zero(n), Vector::Constant(m, kDualProximal);
      StepSystem system(task_.monitor);
      if (!system.factor(curvature, site_, shift)) return Status::stalled;
      data.head(n) = -site_.lagrangian_gradient(y_);
      solution = system.solve(data);
      solution.tail(m) += y_;
    } else {
      if (!factor(curvature)) return Status::stalled;
      try {
        solver_->solve(data, solution, task_.monitor);
      } catch (const SingularError&) {
        return Status::primal_infeasible;
      }
    }
    step_ = solution.head(n);
    y_ = solution.tail(m);
    decrement_ = step_.dot(curvature.times(step_)) + damping_ * step_.squaredNorm();
    return std::nullopt;
  }

  bool factor(const Curvature& curvature) {
    const SharedMatrix V = share(DataMatrix::from_transposed(curvature.V, false));
    const double size =
        curvature.H->largest_entry() + largest(site_.gradient) / (1 + largest(site_.x));
    const double first = std::max(damping_ / 3, kLeastNewtonDamping * size + 1e-100);
    for (damping_ = 0; damping_ < 1e10 * (size + 1);
         damping_ = damping_ > 0 ? 8 * damping_ : first) {
      const SharedMatrix H =
          damping_ > 0 ? share(curvature.H->plus_diagonal(Vector::Constant(p_.n, damping_)))
                       : curvature.H;
      try {
        solver_ = std::make_unique<SaddleSolver>(SaddleMatrices{H, V, site_.jacobian},
                                                 task_.settings.kkt, solver_.get(), task_.monitor);
        return true;
      } catch (const SingularError&) {
      }
    }
    return false;
  }

  bool take_step() {
    const double violation = p_.violation(site_.c).lpNorm<1>(), descent = site_.gradient.dot(step_);
    const bool feasible =
        largest(p_.violation(site_.c)) <= 1e-2 * task_.umpire.tolerance() * (1 + largest(site_.c));
    const double weight = feasible ? 0 : std::max(2 * largest(y_), 2 * descent / violation) + 1e-8;
    const double merit = site_.f + weight * violation,
                 slope = std::min(0.0, descent - weight * violation);
    // Near the optimum the decrease is lost in the rounding of f, and the full step is right.
    const bool tiny = feasible && decrement_ < 1e-11 * std::abs(site_.f);
    double length = 1;
    std::optional<Site> next =
        backtrack(p_, task_.monitor, site_.x, step_, length, [&](const Site& site, double t) {
          return tiny ||
                 is_lower(site.f + weight * (1 - t) * violation, merit, -kArmijo * t * slope);
        });
    if (!next) return false;
    p_.learn(site_, *next, y_);
    site_ = std::move(*next);
    return true;
  }

  bool is_idle() {
    return patience_.is_exhausted(site_.f, std::abs(decrement_) + largest(p_.violation(site_.c)));
  }

  const Task& task_;
  PreparedProgram& p_;
  Site site_;
  Vector y_, step_;
  std::unique_ptr<SaddleSolver> solver_;
  Patience patience_{30};
  double decrement_ = 0, damping_ = 0;
};

}  // namespace

// The residual of the least-squares fit is the certificate.
bool is_inconsistent(const Task& task, const Site& site) {
  const Index n = task.program.n, m = task.program.m();
  StepSystem system(task.monitor);
  Vector shift(n + m), rhs = Vector::Zero(n + m);
  shift << Vector::Zero(n), Vector::Ones(m);
  if (!system.factor(Curvature::zero(n), site, shift)) return false;
  Site nearest = site;
  for (int fits = 0; fits < 3; ++fits) {  // The later ones remove the bias of the damping.
    rhs.tail(m) = -task.program.violation(nearest.c);
    const Vector fit = system.solve(rhs);
    std::optional<Site> next = task.program.evaluate(nearest.x + fit.head(n));
    if (!next || !task.program.differentiate(*next))
      return task.umpire.accept_infeasible(nearest, fit.tail(m));
    nearest = std::move(*next);
  }
  return task.umpire.accept_infeasible(nearest, task.program.violation(nearest.c));
}

Ending run_newton(const Task& task, Site start) { return Newton(task, std::move(start)).run(); }

}  // namespace lagrangian
