// A three-dimensional cone that is not self-scaled, with the primal-dual scaling and the
// third-order correction of Dahl and Andersen (2022). `Barrier` describes the cone through its
// barrier f:
//
//   unit()                       the point with e = -∇f(e)
//   depth(s), dual_depth(z)      exp(-f(s)), and roughly that of the conjugate; zero outside
//   move_to(s)                   sets the point of the next three; false if it is not inside
//   hessian_root()               a matrix F with F'F = ∇²f(s)
//   third_derivative(u, v)       ∇³f(s)[u, v]
//   shadow(z)                    the point at which -∇f is z
#pragma once

#include <Eigen/Geometry>

#include "conic/cones/cone.hpp"

namespace lagrangian {

using Triple = Eigen::Vector3d;

template <class Barrier>
class Nonsymmetric {
 public:
  explicit Nonsymmetric(const Cone& cone) : first(cone.first), barrier_(cone) {}

  Index rows() const { return 3; }
  double degree() const { return 3; }
  void unit(double* out) const { view(out) = barrier_.unit(); }

  // G'G is the BFGS update of μ∇²f(s) that maps s to z, and the shadow of z to -∇f(s). It is formed
  // in the coordinates Fs, where ∇²f(s) is I and all the vectors are of moderate size.
  bool rescale(ConeVectors point) {
    if (!barrier_.move_to(Triple(point.s)) || !(barrier_.dual_depth(Triple(point.z)) > 0))
      return false;
    const Eigen::Matrix3d F = barrier_.hessian_root();
    root_inverse_ = F.inverse();
    const Triple s = F * view(point.s), z = root_inverse_.transpose() * view(point.z);
    const double product = s.dot(z), mu = product / 3;
    if (!(product > 0)) return false;
    Triple s_change = s - mu * (F * barrier_.shadow(Triple(point.z))), z_change = z - mu * s;
    s_change -= (s_change.dot(z) / product) * s;
    z_change -= (z_change.dot(s) / product) * z;
    if (!(s_change.dot(z_change) > kLeastOffCentre * product)) {
      s_change = z.unitOrthogonal();
      z_change = mu * (s_change - (s_change.dot(s) / s.squaredNorm()) * s);
    }
    const Triple normal = s.cross(s_change);
    const double size = std::sqrt(product);
    Eigen::Matrix3d update;
    update.row(0) = (1 / size) * z;
    update.row(1) = (1 / std::sqrt(s_change.dot(z_change))) * z_change;
    update.row(2) = std::sqrt(mu / normal.squaredNorm()) * normal;
    G_ = update * F;
    update_inverse_ = update.inverse();
    gradient_ = s;
    view(point.scaled_z) = view(point.scaled_s) = Triple(size, 0, 0);
    return true;
  }

  void scale(const double* v, double* out) const { view(out).noalias() = G_ * Triple(v); }
  void scale_transposed(const double* v, double* out) const {
    view(out).noalias() = G_.transpose() * Triple(v);
  }

  // G'⁻¹(σμ ∇f(s) - ½ ∇³f(s)[ds, ∇²f(s)⁻¹dz])
  void correction(ConeVectors, ConeVectors step, double target, double* out) const {
    const Triple dual = root_inverse_ * (root_inverse_.transpose() * view(step.z));
    const Triple third =
        root_inverse_.transpose() * barrier_.third_derivative(Triple(step.s), dual);
    view(out).noalias() = update_inverse_.transpose() * (-target * gradient_ - 0.5 * third);
  }

  // Only the mean product is moved, along the centring direction.
  void recentre(ConeVectors point, ConeVectors step, const ProductBand& band, double* out) const {
    const double product = (view(point.scaled_s) + band.step * view(step.scaled_s))
                               .dot(view(point.scaled_s) + band.step * view(step.scaled_z));
    view(out) += band.excess(product / 3) * (update_inverse_.transpose() * gradient_);
  }

  double max_step(ConeVectors point, ConeVectors step, double limit) const {
    const auto is_inside = [&](double length) {
      return barrier_.depth(view(point.s) + length * view(step.s)) > 0 &&
             barrier_.dual_depth(view(point.z) + length * view(step.z)) > 0;
    };
    if (is_inside(limit)) return limit;
    double inside = 0;
    for (int k = 0; k < kMostBisections && limit - inside > kStepAccuracy * limit; ++k) {
      const double middle = (inside + limit) / 2;
      (is_inside(middle) ? inside : limit) = middle;
    }
    return inside;
  }

  // Shortens a step that would end far from the cone's own central path, where the scaling is poor
  // and the method can jam. The measure is the functional proximity of Nesterov and Todd (1998).
  double central_step(ConeVectors point, ConeVectors step, double limit) const {
    const auto centrality = [&](double length) {
      const Triple s = view(point.s) + length * view(step.s),
                   z = view(point.z) + length * view(step.z);
      const double mu = s.dot(z) / 3;
      return barrier_.depth(s) * barrier_.dual_depth(z) / (mu * mu * mu);
    };
    if (centrality(limit) >= kLeastCentrality) return limit;
    const double least = std::min(kLeastCentrality, kBacktrack * centrality(0));
    while (limit > kEpsilon && !(centrality(limit) >= least)) limit *= kBacktrack;
    return limit;
  }

  Index first;

 private:
  // Nearer than this to the central path the second secant condition is mostly rounding error, and
  // the first is used alone.
  static constexpr double kLeastOffCentre = 1e-6;
  // The centrality is about 1 on the central path, and 0 on the boundary.
  static constexpr double kLeastCentrality = 1e-2, kBacktrack = 0.9;
  static constexpr double kStepAccuracy = 1e-3;
  static constexpr int kMostBisections = 50;

  static Eigen::Map<Triple> view(double* v) { return Eigen::Map<Triple>(v); }

  Barrier barrier_;
  Eigen::Matrix3d G_, root_inverse_, update_inverse_;
  Triple gradient_;  // -F'⁻¹∇f(s)
};

}  // namespace lagrangian
