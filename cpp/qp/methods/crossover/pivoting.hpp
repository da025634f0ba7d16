// The steps from one basis to the next, with the ratio test of Harris (1973): of the variables that
// block within a tolerance, the one with the largest pivot is exchanged.
#pragma once

#include "qp/methods/crossover/basis.hpp"

namespace lagrangian {

// How far a basic variable may lie beyond a bound: `level`, and the rounding of the values.
struct PrimalTolerance {
  double level, rounding;

  static PrimalTolerance of(const Basis& basis, double level);
  double at(double bound) const { return level + rounding + kRounding * std::abs(bound); }
};

class Pivoting {
 public:
  Pivoting(const Problem& problem, Basis& basis) : p_(problem), basis_(basis) {}

  // Moves the nonbasic k in this direction, until it reaches `limit` or a basic variable reaches a
  // bound and leaves. One that violates a bound stops there. Returns false, and moves nothing, if
  // the move has no end.
  bool move_primal(int k, double direction, double limit, const PrimalTolerance& tolerance);

  // Moves the reduced cost of the basic k to zero, or until another's would get a sign that its
  // value does not allow. That one then takes the place of k.
  void move_dual(int k, Vector& reduced, double tolerance);

 private:
  const Problem& p_;
  Basis& basis_;
  Vector column_, row_;
};

}  // namespace lagrangian
