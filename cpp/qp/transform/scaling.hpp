// Equilibration of the KKT matrix, by geometric-mean scaling and then Ruiz's iteration (2001),
// applied to problems and points. The factors are powers of two, so scaling is undone exactly.
#pragma once

#include "core/monitor.hpp"
#include "qp/problem.hpp"

namespace lagrangian {

// The k-th of (x, Ax) is `unit[k]` times its scaled value, and the scaled objective is `cost` times
// the caller's.
struct Scaling {
  Vector unit;
  double cost = 1;

  static Scaling none(const Problem& problem) { return {Vector::Ones(problem.size())}; }
  static Scaling equilibrate(const Problem& problem, Monitor& monitor);

  Problem scale(const Problem& problem) const;
  void scale_vectors(const Problem& problem, Problem& scaled) const;
  // Converts a scalar penalty in the caller's units to a scaled one for each entry of (x, Ax).
  Vector scale_penalty(double penalty) const { return (penalty * cost) * unit.cwiseAbs2(); }
  Point scale(const Point& point) const;
  Point unscale(const Point& point) const;
};

}  // namespace lagrangian
