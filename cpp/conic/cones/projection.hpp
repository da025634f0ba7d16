// Euclidean projections on any cone. By Moreau's decomposition, v = Π(v) - Π*(-v), where Π*
// projects on the dual cone, and the two parts are orthogonal.
#pragma once

#include "conic/cones/semidefinite.hpp"

namespace lagrangian {

class Projector {
 public:
  explicit Projector(Monitor& monitor) : monitor_(monitor) {}

  // v and `out` start at the cone's first row, and differ. `root` speeds up the projection of a
  // nearby point on an exponential or a power cone. It is NaN at first.
  void project(const Cone& cone, const double* v, double* out, double& root);
  void project(const Cone& cone, const double* v, double* out) {
    double root = kNaN;
    project(cone, v, out, root);
  }
  // The distance of v from the cone, or from its dual. For a large matrix, a tiny one is a bound.
  double distance(const Cone& cone, const double* v, bool from_dual);
  // ‖s - Π(s - y)‖∞, which is zero exactly if s and y are in their cones and complementary.
  double natural_residual(const Cone& cone, const double* s, const double* y);

 private:
  Monitor& monitor_;
  Spectrum spectrum_;
  Vector given_, nearest_;
};

}  // namespace lagrangian
