// minimise ½x'Px + q'x   subject to   lower ≤ (x, Ax) ≤ upper
//
// Bounds on variables and on rows are stacked in one vector, n entries and then m. So are their
// multipliers (z, y), which satisfy Px + q + z + A'y = 0.
#pragma once

#include "core/data_matrix.hpp"

namespace lagrangian {

struct Problem {
  SharedMatrix P, A;
  Vector q, lower, upper;

  Index n() const { return A->cols(); }
  Index m() const { return A->rows(); }
  Index size() const { return n() + m(); }

  bool is_equality(Index k) const { return lower[k] == upper[k]; }
  bool is_free(Index k) const { return lower[k] == -kInfinity && upper[k] == kInfinity; }

  bool has_only_equalities() const {
    for (Index k = 0; k < size(); ++k)
      if (!is_free(k) && (k < n() || !is_equality(k))) return false;
    return true;
  }

  // The bound that a multiplier of this sign presses on.
  double pressed_bound(Index k, double multiplier) const {
    return multiplier > 0 ? upper[k] : multiplier < 0 ? lower[k] : 0.0;
  }
  // The multiplier, or zero if it presses on an absent bound.
  double admissible(Index k, double multiplier) const {
    return std::isfinite(pressed_bound(k, multiplier)) ? multiplier : 0.0;
  }

  // out = (x, Ax)
  void evaluate(const double* x, Vector& out) const {
    out.resize(size());
    std::copy_n(x, n(), out.data());
    A->times(x, out.data() + n());
  }
};

struct Point {
  Vector x, multipliers;

  static Point zero(const Problem& p) { return {Vector::Zero(p.n()), Vector::Zero(p.size())}; }
  bool is_finite() const { return all_finite(x) && all_finite(multipliers); }
};

}  // namespace lagrangian
