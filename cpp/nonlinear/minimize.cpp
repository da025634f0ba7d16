#include "nonlinear/minimize.hpp"

#include "core/errors.hpp"

namespace lagrangian {
namespace {

// Large enough to draw the first steps to the middle of the box, past corners that are local
// minima.
constexpr double kFirstBarrier = 1;

class Driver {
 public:
  Driver(const SmoothProblem& problem, const Task& task, const Estimate& start)
      : problem_(problem), task_(task), start_(start) {}

  Ending run(SmoothMethod method, Estimate from) {
    constexpr const char* kNames[] = {"auto",       "interior",    "alm",
                                      "newton",     "dual_newton", "projected_gradient",
                                      "lagrangian", "penalty",     "exact_penalty"};
    name = kNames[static_cast<int>(method)];
    task_.program.forget();
    switch (method) {
      case SmoothMethod::automatic:
        return run_automatic();
      case SmoothMethod::interior:
        return run_interior(std::move(from));
      case SmoothMethod::alm:
        return run_multipliers(task_, std::move(from), true);
      case SmoothMethod::penalty:
        return run_multipliers(task_, std::move(from), false);
      case SmoothMethod::exact_penalty:
        return run_exact_penalty(task_, std::move(from));
      case SmoothMethod::newton:
        return run_newton(task_, std::move(from.site));
      case SmoothMethod::dual_newton:
        return run_dual_newton(task_, *problem_.conjugate, from.site);
      case SmoothMethod::projected_gradient:
        return run_projected_gradient(task_, std::move(from.site));
      case SmoothMethod::lagrangian:
        return run_lagrangian_gradient(task_, std::move(from));
    }
    return std::nullopt;
  }

  bool is_solved() const { return standing().excess <= 1; }
  Standing standing() const {
    return task_.umpire.assess(task_.umpire.best().site, task_.umpire.best().y);
  }

  const char* name = "";  // of the last method to run

 private:
  // An objective may fall without limit only because the constraints were left behind.
  bool is_open(Ending ending) const {
    return (ending == Status::stalled && !is_solved()) ||
           (ending == Status::diverged && task_.umpire.left_constraints());
  }

  Ending run_interior(Estimate estimate) {
    const Ending ending =
        run_barrier(task_.program, task_.umpire, task_.monitor, estimate, kFirstBarrier, name);
    if (!is_open(ending) || task_.program.m() == 0) return ending;
    const bool astray = ending == Status::diverged;
    return run(SmoothMethod::exact_penalty, astray ? start_ : std::move(estimate));
  }

  Ending run_automatic() {
    const PreparedProgram& p = task_.program;
    if (problem_.linear_rows && p.has_exact_hessian() && p.has_only_equalities(p.n))
      if (const Ending ending = run(SmoothMethod::newton, start_); !is_open(ending)) return ending;
    Ending ending = run(SmoothMethod::interior, start_);
    if (is_open(ending) && standing().primal_excess <= 1e3)
      ending = run(SmoothMethod::alm, task_.umpire.best());
    // Infeasibility is local, so another path from the start may get round it.
    const bool trapped = ending == Status::primal_infeasible && !problem_.linear_rows;
    if (!is_open(ending) && !trapped) return ending;
    const Estimate trap = task_.umpire.best();
    const char* finder = name;
    const Ending last = run(SmoothMethod::alm, start_);
    if (!trapped || last == Status::solved || standing().primal_excess <= 1 || !last) return last;
    name = finder;
    task_.umpire.keep(trap.site, trap.y);
    return ending;
  }

  const SmoothProblem& problem_;
  const Task& task_;
  const Estimate& start_;
};

}  // namespace

SmoothSolution minimize(const SmoothProblem& problem, const SmoothSettings& settings,
                        Monitor& monitor) {
  std::optional<Site> first = problem.program.evaluate(problem.program.clipped(problem.x0));
  if (!first || !problem.program.differentiate(*first))
    throw InputError("a function is not finite at x0");
  // A step or a penalty of the caller's is in the caller's units, and so is a conjugate.
  const bool scale = !settings.plain && !settings.step && !settings.penalty && !problem.conjugate;
  PreparedProgram program(problem.program, *first, problem.unknown, scale);
  const Estimate start{program.scaled_site(std::move(*first)),
                       program.cost * problem.y0.cwiseQuotient(program.row_scale)};
  Umpire umpire(program, start, settings.tolerance, monitor);
  const Task task{program, settings, umpire, monitor};
  Driver driver(problem, task, start);
  Ending ending;
  try {
    ending = driver.run(settings.method, start);
  } catch (const Halt&) {  // The monitor knows why.
  }
  Status status = ending ? *ending : monitor.ending().value_or(Status::stopped);
  // Methods aim beyond the tolerance where the units are tiny, so an unfinished one may have met
  // it.
  if ((status == Status::stalled || status == Status::iteration_limit) && driver.is_solved())
    status = Status::solved;
  const Site& best = umpire.best().site;
  return {status, driver.name, best.x, best.gradient / program.cost, driver.standing()};
}

}  // namespace lagrangian
