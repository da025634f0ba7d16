// The proximal point method. It is solved when both its move and the subgradient that the move
// proves are small: a slope alone may fade on the way to infinity.
#include "splitting/methods.hpp"

namespace lagrangian {
namespace {

constexpr double kStepGrowth = 2, kStepRange = 1e15;
// Moves that have grown with the step for this long have no end.
constexpr double kEndlessMove = 1e6;

}  // namespace

SplitOutcome proximal_point(Function& f, const Vector& x0, const SplitSettings& settings,
                            Monitor& monitor) {
  Tracker tracker("proximal_point", x0, {}, monitor);
  const auto iterate = [&]() -> std::optional<Status> {
    const Tolerance& tolerance = settings.tolerance;
    const double first_step = settings.step.value_or(1);
    double step = first_step, first_move = 0, first_slope = kInfinity;
    Vector x = x0, next;
    while (monitor.proceed()) {
      f.prox(x, one_step(step), next, monitor);
      if (!all_finite(next)) return Status::diverged;
      const double move = largest(next - x), size = largest(next);
      const double slope = (move + kEpsilon * size) / step + f.error;
      x.swap(next);
      // The first move may only be the way into the function's domain.
      if (monitor.iterations() <= 2) first_slope = slope, first_move = std::max(first_move, move);
      const double allowed_slope = tolerance.allowed(monitor.iterations() > 2 ? first_slope : 0);
      Measures measures{
          kNaN, 0, slope, kNaN,
          std::max(excess_of(slope, allowed_slope), excess_of(move, tolerance.allowed(size)))};
      tracker.offer(measures, x, {});
      if (monitor.observed()) measures.objective = f.value(x, monitor);
      tracker.report(measures, x, {});
      if (measures.solved()) return Status::solved;
      if (settings.plain) continue;
      if (step < kStepRange * first_step)
        step *= kStepGrowth;
      else if (monitor.iterations() > 100 + tracker.last_gain())
        return size > kEndlessMove * first_move ? Status::diverged : Status::stalled;
    }
    return std::nullopt;
  };
  SplitOutcome outcome{tracker.run(iterate)};
  outcome.measures.objective =
      final_value([&](Monitor& m) { return f.value(outcome.x, m); }, monitor);
  return outcome;
}

}  // namespace lagrangian
