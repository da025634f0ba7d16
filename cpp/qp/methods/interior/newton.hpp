// The Newton system of the interior method, with proximal terms centred on the iterate. With
// v = (x, Ax), slacks s and their duals λ:
//
//     (P + ρI) dx + A'dy + dz = -(Px + q + A'y + z)
//     sign · dv + ds - δ dλ   = bound - sign · v - s     for each inequality
//     dv - δ dy               = bound - v                for each equality
//     λ ds + s dλ             = target                   for each inequality
//
// Eliminating ds and dλ leaves a weight 1 / (s / λ + δ) on each inequality's variable or row.
#pragma once

#include "qp/methods/interior/inequalities.hpp"
#include "qp/methods/scaled_residuals.hpp"

namespace lagrangian {

// An iterate or a step. In a step, `point.multipliers` is valid only for equalities and rows.
struct InteriorPoint {
  InteriorPoint(const Problem& p, const Inequalities& inequalities)
      : point(Point::zero(p)), slack(inequalities.count()), dual(inequalities.count()) {}

  Point point;
  Array slack, dual;
};

// Minimises the objective plus a least-squares penalty on the distance from the point of the box
// nearest the origin, then shifts the slacks and duals to be positive as in Mehrotra (1992).
InteriorPoint starting_point(const Problem& p, const Inequalities& inequalities, KktSystem& kkt,
                             Monitor& monitor);

struct Proximal {
  double primal, dual;  // ρ and δ
};

class NewtonSystem {
 public:
  // `residuals` must be those of `iterate` whenever a member function is called.
  NewtonSystem(const Problem& p, const Inequalities& inequalities, const InteriorPoint& iterate,
               const ScaledResiduals& residuals, KktSystem& kkt);

  void factor(const Proximal& proximal);

  // Until the next `factor`, relaxes every inequality and adds a linear cost on every slack, both
  // in proportion to the centring target σμ. A problem with no strict interior has an unbounded set
  // of optimal multipliers, and the barrier would drive them up until their rounding exceeds the
  // tolerance. The relaxation gives it an interior. The cost likewise keeps the slacks bounded.
  void perturb(double sigma_mu);

  // Returns the residual left by iterative refinement, over that allowed at this iterate.
  double solve(const Array& target, InteriorPoint& step);

 private:
  void bound_errors();
  double solve_refined();
  double solve_inexactly();

  const Problem& p_;
  const Inequalities& inequalities_;
  const InteriorPoint& iterate_;
  const ScaledResiduals& residuals_;
  KktSystem& kkt_;
  Proximal proximal_{};
  double slack_cost_ = 0;
  bool is_factor_accurate_ = false;  // It needed no refinement when last checked.
  bool may_be_rough_ = true;         // Single precision has served so far.
  bool is_first_solve_ = true;       // since `factor`
  Array residual_, weight_, inverse_dual_, offset_;
  Vector shift_, rhs_, solution_, allowed_;
};

}  // namespace lagrangian
