// minimise ½x'Px + q'x   subject to   s = b - Ax ∈ K
//
// The multipliers y lie in the dual cone, and satisfy Px + q + A'y = 0.
#pragma once

#include "conic/cones/cone.hpp"
#include "core/box.hpp"
#include "core/data_matrix.hpp"

namespace lagrangian {

// A problem as the caller states it: cones of any kind in any order, and bounds on x.
struct ConicData {
  SharedMatrix P, A;
  Vector q, b;  // An entry of b in a nonnegative cone may be +∞.
  std::vector<Cone> cones;
  Box bounds;
};

// A problem as the methods take it: first the equations, then the linear inequalities, which
// include the bounds, and then the curved cones.
struct ConicProblem {
  SharedMatrix P, A;
  Vector q, b;
  Index equations = 0, linear = 0;  // `linear` counts the equations too
  std::vector<Cone> curved;

  Index n() const { return A->cols(); }
  Index m() const { return A->rows(); }

  // visit(cone) in the order of the rows. Each linear row is a cone of its own.
  template <class Visitor>
  void for_each_cone(Visitor visit) const {
    for (int i = 0; i < linear; ++i)
      visit(Cone{i < equations ? ConeKind::zero : ConeKind::nonnegative, i, 1});
    for (const Cone& cone : curved) visit(cone);
  }
};

// Sets the layout of the rows. The curved cones are moved to follow the linear rows.
inline void place_cones(ConicProblem& p, Index equations, Index linear, std::vector<Cone> curved) {
  p.equations = equations;
  p.linear = linear;
  for (Cone& cone : curved)
    cone.first = static_cast<int>(std::exchange(linear, linear + cone.rows));
  p.curved = std::move(curved);
}

// A primal-dual point. As a certificate, x is a ray of descent or y a Farkas ray.
struct ConicPoint {
  Vector x, y;
};

template <class Entries>
auto rows_in(Entries&& v, const Cone& cone) {
  return v.segment(cone.first, cone.rows);
}

}  // namespace lagrangian
