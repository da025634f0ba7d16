// The second-order cone {(t, x): ‖x‖ ≤ t}, with Nesterov and Todd's (1997) scaling in the form of
// Vandenberghe (2010): a hyperbolic rotation by the unit vector w, divided by η.
#pragma once

#include "conic/cones/cone.hpp"

namespace lagrangian {

inline void project_second_order(const double* v, Index rows, double* out) {
  double square = 0;
  for (Index i = 1; i < rows; ++i) square += v[i] * v[i];
  const bool is_safe = square > 1e-280 && square < kInfinity;
  const double norm = is_safe ? std::sqrt(square) : ConstVectorView(v + 1, rows - 1).blueNorm();
  const double fraction = norm <= v[0] ? 1 : norm <= -v[0] ? 0 : (1 + v[0] / norm) / 2;
  out[0] = std::max(v[0], fraction * norm);
  for (Index i = 1; i < rows; ++i) out[i] = fraction * v[i];
}

// `Tail` is the length of x, or `Eigen::Dynamic`.
template <int Tail>
class SecondOrderOf {
  using Part = Eigen::Matrix<double, Tail, 1>;

 public:
  explicit SecondOrderOf(const Cone& cone) : first(cone.first) { w_.resize(cone.rows - 1); }

  Index rows() const { return w_.size() + 1; }
  double degree() const { return 1; }
  void unit(double* out) const { out[0] = 1, tail(out).setZero(); }

  bool rescale(ConeVectors point) {
    const double s_size = hyperbolic_norm(point.s), z_size = hyperbolic_norm(point.z);
    if (!(s_size > 0 && z_size > 0)) return false;
    const double a = 1 / s_size, b = 1 / z_size, s0 = a * point.s[0], z0 = b * point.z[0];
    const auto s = a * tail(point.s), z = b * tail(point.z);
    const double gamma = std::sqrt(std::max(1.0, (1 + s0 * z0 + s.dot(z)) / 2));
    w_ = (0.5 / gamma) * (s - z);
    w0_ = std::sqrt(1 + w_.squaredNorm());
    coupling_ = 1 / (1 + w0_);
    const double size = std::sqrt(s_size * z_size), share = size / (s0 + z0 + 2 * gamma);
    inverse_eta_ = size * a;
    inverse_size_ = inverse_eta_ * b;
    point.scaled_z[0] = point.scaled_s[0] = size * gamma;
    tail(point.scaled_z) = tail(point.scaled_s) =
        share * (gamma + z0) * s + share * (gamma + s0) * z;
    return true;
  }

  void scale(const double* v, double* out) const {
    const double along = w_.dot(tail(v));
    out[0] = inverse_eta_ * (w0_ * v[0] - along);
    tail(out) = inverse_eta_ * (tail(v) + (coupling_ * along - v[0]) * w_);
  }
  void scale_transposed(const double* v, double* out) const { scale(v, out); }

  // λ \ (ds ∘ dz - σμ e), in the cone's Jordan algebra.
  void correction(ConeVectors point, ConeVectors step, double target, double* out) const {
    const double *u = step.scaled_s, *v = step.scaled_z;
    out[0] = 0, tail(out).setZero();
    add_quotient(u[0] * v[0] + tail(u).dot(tail(v)) - target, u[0] * tail(v) + v[0] * tail(u),
                 point.scaled_s, out);
  }

  // The eigenvalues of (t, x) are t ± ‖x‖.
  void recentre(ConeVectors point, ConeVectors step, const ProductBand& band, double* out) const {
    const double* lambda = point.scaled_s;
    const double s0 = lambda[0] + band.step * step.scaled_s[0],
                 z0 = lambda[0] + band.step * step.scaled_z[0];
    const auto s = tail(lambda) + band.step * tail(step.scaled_s),
               z = tail(lambda) + band.step * tail(step.scaled_z);
    const auto product = s0 * z + z0 * s;
    const double mean = s0 * z0 + s.dot(z), spread = product.norm();
    const double high = band.excess(mean + spread), low = band.excess(mean - spread);
    if (high != 0 || low != 0)
      add_quotient((high + low) / 2, (spread > 0 ? (high - low) / (2 * spread) : 0) * product,
                   lambda, out);
  }

  // Rotates λ to a multiple of e, where the step to the boundary is plain.
  double max_step(ConeVectors point, ConeVectors step, double limit) const {
    const double head = inverse_size_ * point.scaled_s[0], coupling = 1 / (1 + head);
    const auto lambda = inverse_size_ * tail(point.scaled_s);
    for (const double* d : {step.scaled_s, step.scaled_z}) {
      const double along = head * d[0] - lambda.dot(tail(d));
      const double across = (tail(d) - (along + d[0]) * coupling * lambda).norm();
      const double rate = (across - along) * inverse_size_;
      if (rate * limit > 1) limit = 1 / rate;
    }
    return limit;
  }

  // G'G = dI + uu' - vv', with u orthogonal to v and ‖v‖² < d. Returns d.
  double split(double* u, double* v) const {
    const double norm = w_.norm(), stretch = w0_ + norm;
    const double up = inverse_eta_ * std::sqrt(norm * stretch), down = up / stretch;
    u[0] = up, v[0] = down;
    tail(u) = (norm > 0 ? -up / norm : 0) * w_;
    tail(v) = (norm > 0 ? down / norm : 0) * w_;
    return inverse_eta_ * inverse_eta_;
  }

  Index first;

 private:
  Eigen::Map<Part> tail(double* v) const { return {v + 1, w_.size()}; }
  Eigen::Map<const Part> tail(const double* v) const { return {v + 1, w_.size()}; }

  // out += λ \ (head, rest)
  template <class Rest>
  void add_quotient(double head, const Rest& rest, const double* lambda, double* out) const {
    const double quotient =
        (lambda[0] * head - tail(lambda).dot(rest)) * inverse_size_ * inverse_size_;
    out[0] += quotient;
    tail(out) += (1 / lambda[0]) * (rest - quotient * tail(lambda));
  }

  // √(t² - ‖x‖²), or 0 outside the cone.
  double hyperbolic_norm(const double* v) const {
    const double norm = tail(v).norm();
    return v[0] > norm ? std::sqrt((v[0] - norm) * (v[0] + norm)) : 0;
  }

  Part w_;
  double w0_ = 1, coupling_ = 0.5, inverse_eta_ = 1;
  double inverse_size_ = 1;  // of λ, in the hyperbolic norm
};

}  // namespace lagrangian
