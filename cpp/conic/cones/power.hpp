// The power cone {(x, y, z): |z| ≤ φ, x ≥ 0, y ≥ 0}, where φ = x^α y^β and β = 1 - α. Its barrier
// is -log(φ² - z²) - β log x - α log y (Chares 2009).
#pragma once

#include "conic/cones/nonsymmetric.hpp"

namespace lagrangian {

// `root` is the solution of the scalar equation for a nearby point, or NaN. It is updated.
Triple project_power(const Triple& v, double alpha, double& root);

// See `Nonsymmetric`.
class PowerBarrier {
 public:
  explicit PowerBarrier(const Cone& cone) : alpha_(cone.exponent), beta_(1 - cone.exponent) {}

  Triple unit() const { return {std::sqrt(1 + alpha_), std::sqrt(1 + beta_), 0}; }
  double depth(const Triple& s) const;
  double dual_depth(const Triple& z) const;
  bool move_to(const Triple& s);
  Eigen::Matrix3d hessian_root() const;
  Triple third_derivative(const Triple& u, const Triple& v) const;
  Triple shadow(const Triple& z) const;

 private:
  double mean(const Triple& s) const { return s[1] * std::pow(s[0] / s[1], alpha_); }
  Triple as_primal(const Triple& z) const { return {z[0] / alpha_, z[1] / beta_, z[2]}; }

  double alpha_, beta_;
  Triple inverse_;  // of x, y and φ
  double fill_;     // z / φ
};

}  // namespace lagrangian
