// The nonnegative orthant. Its scaling is G = diag(z / s)^½.
#pragma once

#include "conic/cones/cone.hpp"

namespace lagrangian {

struct Orthant {
  using Entries = Eigen::Map<Array>;
  using ConstEntries = Eigen::Map<const Array>;

  Orthant(Index first_row, Index count) : first(first_row), diagonal(count), inverse_(count) {}

  Index rows() const { return diagonal.size(); }
  double degree() const { return static_cast<double>(rows()); }
  void unit(double* out) const { view(out).setOnes(); }

  bool rescale(ConeVectors point) {
    const auto s = view(point.s), z = view(point.z);
    view(point.scaled_z) = view(point.scaled_s) = (s * z).sqrt();
    inverse_ = view(point.scaled_s).inverse();
    diagonal = z * inverse_;
    return rows() == 0 || s.min(z).minCoeff() > 0;
  }

  void scale(const double* v, double* out) const { view(out) = diagonal * ConstEntries(v, rows()); }
  void scale_transposed(const double* v, double* out) const { scale(v, out); }

  void correction(ConeVectors, ConeVectors step, double target, double* out) const {
    view(out) = (view(step.scaled_s) * view(step.scaled_z) - target) * inverse_;
  }

  void recentre(ConeVectors point, ConeVectors step, const ProductBand& band, double* out) const {
    for (Index i = 0; i < rows(); ++i)
      out[i] += inverse_[i] * band.excess((point.scaled_s[i] + band.step * step.scaled_s[i]) *
                                          (point.scaled_s[i] + band.step * step.scaled_z[i]));
  }

  double max_step(ConeVectors, ConeVectors step, double limit) const {
    if (rows() == 0) return limit;
    const double rate = -(view(step.scaled_s).min(view(step.scaled_z)) * inverse_).minCoeff();
    return rate * limit > 1 ? 1 / rate : limit;
  }

  Index first;
  Array diagonal;  // of G

 private:
  Entries view(double* v) const { return {v, rows()}; }

  Array inverse_;  // of λ
};

}  // namespace lagrangian
