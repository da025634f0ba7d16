// Newton's method for one equation, kept within a bracket by bisection.
#pragma once

#include "core/types.hpp"

namespace lagrangian {

struct ValueAndSlope {
  double value, slope;
};

// The point in [lower, upper] at which f turns from negative to positive, or the end that is
// nearest to it. A Newton step shorter than `last_step` ends the search, so the error is about its
// square.
template <class Function>
double find_root(double lower, double upper, double start, double last_step, Function f) {
  constexpr int kMostSteps = 120;  // The steps halve at least every second time.
  double t = start > lower && start < upper ? start : (lower + upper) / 2;
  double step = upper - lower, earlier = step;
  for (int k = 0; k < kMostSteps; ++k) {
    const auto [value, slope] = f(t);
    (value < 0 ? lower : upper) = t;
    const double next = t - value / slope, newton = std::abs(next - t);
    const bool is_inside = slope > 0 && next >= lower && next <= upper;
    if (is_inside && newton <= last_step) return next;
    const bool is_useful = is_inside && 2 * newton <= earlier;
    earlier = std::exchange(step, is_useful ? newton : (upper - lower) / 2);
    t = is_useful ? next : lower + step;
    if (step <= kEpsilon * (1 + std::abs(t))) break;
  }
  return t;
}

}  // namespace lagrangian
