// The exponential cone, the closure of {(x, y, z): y exp(x / y) ≤ z, y > 0}. Its barrier is
// -log ψ - log y - log z, with ψ = y log(z / y) - x (Chares 2009).
#pragma once

#include "conic/cones/nonsymmetric.hpp"

namespace lagrangian {

// `root` is the solution of the scalar equation for a nearby point, or NaN. It is updated.
Triple project_exponential(const Triple& v, double& root);

// See `Nonsymmetric`.
class ExponentialBarrier {
 public:
  explicit ExponentialBarrier(const Cone&) {}

  static Triple unit() { return {-0.8278383990656786, 0.8051020015847954, 1.290927709856958}; }
  static double depth(const Triple& s);
  static double dual_depth(const Triple& z);
  bool move_to(const Triple& s);
  Eigen::Matrix3d hessian_root() const;
  Triple third_derivative(const Triple& u, const Triple& v) const;
  static Triple shadow(const Triple& z);

 private:
  Triple slope_;                              // ∇ψ / ψ
  double inverse_y_, inverse_z_, curvature_;  // The last is y / ψ.
};

}  // namespace lagrangian
