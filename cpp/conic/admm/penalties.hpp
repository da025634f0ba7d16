// ADMM's penalties, one for each row: a common level times the row's own multiple.
//
// The level balances how far s and y move (Applegate and others 2021). A multiple follows the ratio
// of y to s in its cone, as an interior method's scaling does. The square roots of a cone's
// multiples must map it to itself, so a cone has just one, except that entry (i, j) of a
// semidefinite cone has the geometric mean of those of (i, i) and (j, j).
#pragma once

#include "conic/problem.hpp"

namespace lagrangian {

class ConicPenalties {
 public:
  explicit ConicPenalties(const ConicProblem& problem);

  double level() const { return level_; }
  const Vector& values() const { return values_; }
  const Vector& roots() const { return roots_; }

  // Given the iterate and its change since the last call. Returns whether the penalties changed.
  bool adapt(const Vector& s, const Vector& y, const Vector& s_change, const Vector& y_change);

 private:
  void set_values();
  void propose_semidefinite(const Cone& cone, const Vector& s, const Vector& y, Vector& next) const;

  const ConicProblem& problem_;
  double level_;
  Vector multiples_, values_, roots_;
};

}  // namespace lagrangian
