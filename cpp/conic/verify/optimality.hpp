// The test behind the status `solved`, on the caller's own data. These must each be within
// eps_abs + eps_rel × size:
//
//   - the distance of each cone's b - Ax from it. The size is that of the cone's own terms, and at
//     most the larger of ‖Ax‖∞ and ‖b‖∞, so that terms that cancel do not count;
//   - the distance of each cone's y from its dual, where the size is that of those entries;
//   - each entry of Px + q + A'y, where the size is that of its terms;
//   - the duality gap x'Px + q'x + b'y, where the size is that of its three terms.
//
// Those sizes grow when the origin moves. So the default test adds one whose sizes are `Scales`.
#pragma once

#include "conic/cones/projection.hpp"
#include "conic/verify/units.hpp"
#include "core/residuals.hpp"

namespace lagrangian {

// What a point shows of each part of a problem, in the equilibrated units.
struct Scales {
  // A large and a small one among the slacks on curved boundaries, which are their radii of
  // curvature. Then the largest term of Px + q + A'y once Px + q is summed, and the least among the
  // variables in the objective. None depends on the origin, and any may be zero.
  Vector length, least_length, force, least_force;
  // The sizes of x and of q, whose rounding limits the accuracy.
  Vector position, cost;
};

class ConicAssessment {
 public:
  ConicAssessment(const ConicProblem& problem, const ConicPoint& point, Projector& projector);

  // Without `units` no point passes the default test.
  Residuals judge(const Tolerance& tolerance, const ConicUnits* units) const;
  // What the rounding of x and y alone may add to the gap.
  double gap_rounding() const;

  Vector slack, stationarity;  // b - Ax, and Px + q + A'y

 private:
  Scales scales(const ConicUnits& units) const;
  double default_ratio(const ConicUnits& units, const Scales& scales, bool is_strict) const;

  const ConicProblem& problem_;
  const ConicPoint& point_;
  Projector& projector_;
  Vector Px_, row_terms_, column_terms_;    // The last two are |A||x| and |A|'|y|.
  Vector primal_distance_, dual_distance_;  // at each cone's first row
};

}  // namespace lagrangian
