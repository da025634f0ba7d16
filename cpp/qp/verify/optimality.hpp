// The optimality test behind the status `solved`, on the caller's unscaled data.
//
// Each bound violation, each entry of Px + q + A'y + z, and the duality gap must be within
// eps_abs + eps_rel × size. A size is the larger of
//   - the terms that cannot cancel: the bound; |q_j| and |(Px)_j|; |x'Px| and |q'x|; and
//   - a small fraction of the sum of all terms' magnitudes, which allows for their rounding. Here
//     the entries of x and y are capped at magnitudes that the data can explain, so that diverging
//     iterates do not loosen their own tolerance.
#pragma once

#include "qp/problem.hpp"
#include "qp/settings.hpp"

namespace lagrangian {

// The fraction of the terms' summed magnitudes that counts towards a size.
inline constexpr double kCancellingFraction = 1e-4;

// `gap` is the primal minus the dual objective, with its sign. `residual_ratio` is only a method's
// estimate, which ranks the points that fail this test.
struct Optimality : Residuals {
  double gap_terms = 0;  // the sum of the magnitudes of its terms
  bool feasible = false, stationary = false,
       gap_closed = false;  // primal, dual and gap tests passed
  // The gap's terms are so large that their rounding alone exceeds the tolerance.
  bool gap_beyond_precision = false;
  // Every residual is within tolerance or near its rounding, which for one is far above tolerance.
  bool is_limited_by_rounding = false;
  // Some residual passes only because of the allowance for cancelling terms.
  bool relies_on_cancellation = false;
  double gap_rounding = 0;  // what the rounding of x adds to the gap, through x'Px

  bool solved() const { return feasible && stationary && gap_closed; }
};

// `exact` removes the cap on x and y. It is for points whose backward error is at or near rounding
// level, since a chain of rows can force larger entries than any single row explains.
Optimality assess(const Problem& problem, const Point& point, const Tolerance& tolerance,
                  bool exact = false);

// The first pass of `assess` alone, in ordinary arithmetic. It is several times as fast for a point
// that fails, but may fail one that `assess` passes.
Optimality assess_quickly(const Problem& problem, const Point& point, const Tolerance& tolerance);

}  // namespace lagrangian
