// The numeric types and small functions that every layer uses. This header is precompiled.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "core/safe_resize.hpp"

namespace lagrangian {

using Index = Eigen::Index;  // 64 bits, for sizes and offsets. Stored sparse indices are `int`.
using Vector = Eigen::VectorXd;
using Array = Eigen::ArrayXd;
using Matrix = Eigen::MatrixXd;
using VectorView = Eigen::Map<Vector>;
using ConstVectorView = Eigen::Map<const Vector>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
// A bound on the relative rounding error of a few floating-point operations.
inline constexpr double kRounding = 16 * kEpsilon;
inline constexpr double kLeastPositive = std::numeric_limits<double>::min();

// ‖v‖∞, or 0 if v is empty. A NaN entry may be ignored.
template <class Derived>
double largest(const Eigen::MatrixBase<Derived>& v) {
  return v.size() ? v.cwiseAbs().maxCoeff() : 0.0;
}

template <class Derived>
bool all_finite(const Eigen::MatrixBase<Derived>& v) {
  return (v.array() * 0.0).sum() == 0.0;
}

// The projection of v onto [lower, upper].
inline double clip(double v, double lower, double upper) {
  return std::min(std::max(v, lower), upper);
}

// Soft thresholding: sign(v) · max(|v| - threshold, 0).
inline double shrink(double v, double threshold) { return v - clip(v, -threshold, threshold); }

// Knuth's linear congruential generator for MMIX. Its high bits are the random ones.
inline std::uint64_t next_random(std::uint64_t& state) {
  return state = state * 6364136223846793005 + 1442695040888963407;
}

// A deterministic stand-in for a random vector: unlikely to be orthogonal to anything in the data.
// Its entries are spread evenly over (-1, 1). Each `seed` gives another.
inline Vector probe_vector(Index size, std::uint64_t seed = 0) {
  Vector v(size);
  std::uint64_t state = 0x9e3779b97f4a7c15 * (1 + seed);
  for (double& entry : v)
    entry = 0x1p-63 * static_cast<double>(static_cast<std::int64_t>(next_random(state)));
  return v;
}

template <class T>
Index length(const std::vector<T>& v) {
  return static_cast<Index>(v.size());
}

}  // namespace lagrangian
