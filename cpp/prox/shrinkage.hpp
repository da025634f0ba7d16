// Scalar equations that several functions share. With a step size for each entry, the prox of the
// Euclidean norm and the projection onto its ball both reduce to the secular equation of
// trust-region methods.
#pragma once

#include "core/types.hpp"

namespace lagrangian {

// The s ≥ 0 with ‖a / (s + b)‖ = 1, or 0 if ‖a / b‖ ≤ 1. b is positive. The reciprocal of the
// norm is concave in s, so Newton's method on it rises monotonically to the root (Moré and
// Sorensen 1983).
inline double secular_root(const Array& a, const Array& b) {
  double s = std::max(0.0, (a.abs() - b).maxCoeff());
  for (int step = 0; step < 100; ++step) {
    const Array squares = (a / (s + b)).square();
    const double sum = squares.sum();
    const double move = (std::sqrt(sum) - 1) * sum / (squares / (s + b)).sum();
    if (!(move > kEpsilon * s)) break;
    s += move;
  }
  return s;
}

// argmin ‖x‖ + Σ (x - v)² / (2 steps)
inline Array shrink_norm(const Array& v, const Array& steps) {
  if (!(steps > 0).all()) return v;
  const double norm = secular_root(v, steps);
  return v * (norm / (norm + steps));
}

// The prox of -weight · log x: the positive root of x² - vx - weight, without cancellation.
inline double barrier_prox(double v, double weight) {
  const double root = std::hypot(v, 2 * std::sqrt(weight));
  return v >= 0 ? (v + root) / 2 : 2 * weight / (root - v);
}

}  // namespace lagrangian
