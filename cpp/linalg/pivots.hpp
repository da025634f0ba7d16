// The pivots of an LDL' factorisation without interchanges, and their regularisation.
#pragma once

#include <atomic>

#include "core/types.hpp"

namespace lagrangian {

// A diagonal entry that holds its unknown at zero and voids its equation, in an unchanged pattern.
inline constexpr double kOff = 1e40;

// In a quasi-definite matrix each pivot's sign is known beforehand, and its magnitude is at least
// the diagonal shift. So a pivot short of its `floor` is rounding's doing, and is repaired.
class Pivots {
 public:
  // floor[j] has the expected sign. If it is zero, either sign will do.
  Vector floor;
  Vector value, inverse;

  void reset(Index size) {
    value.resize(size);
    inverse.resize(size);
    repairs_ = positive_repairs_ = 0;
  }

  // Takes `pivot` for column j, and returns the reciprocal of what stands: 0 if it is off.
  double accept(Index j, double pivot) {
    const double least = floor[j];
    if (!((least < 0 ? -pivot : pivot) > std::abs(least))) pivot = repair(pivot, least);
    value[j] = pivot;
    return inverse[j] = std::abs(pivot) < kOff ? 1 / pivot : 0;
  }

  Index repairs() const { return repairs_; }
  // Of pivots that were to be positive.
  Index positive_repairs() const { return positive_repairs_; }

 private:
  // Small enough for refinement to undo, in an equilibrated matrix, and large enough to divide by.
  static constexpr double kRepaired = 1e-9;

  double repair(double pivot, double least) {
    if (least == 0 && std::abs(pivot) > 0) return pivot;
    repairs_.fetch_add(1, std::memory_order_relaxed);
    positive_repairs_.fetch_add(least > 0, std::memory_order_relaxed);
    return std::copysign(std::max({kRepaired, std::abs(least), std::abs(pivot)}), least);
  }

  std::atomic<Index> repairs_{0}, positive_repairs_{0};
};

}  // namespace lagrangian
