// The KKT system of backend.hpp without its factor, for a positive semidefinite P. It takes one of
// three forms, where H = P + diag(d_x):
//
//     primal   (H + A' diag(d_y)⁻¹ A) x = r_x + A' diag(d_y)⁻¹ r_y    by conjugate gradients
//     dual     (A H⁻¹ A' + diag(d_y)) y = A H⁻¹ r_x - r_y             the same, if P is diagonal
//     whole    by MINRES, preconditioned by the diagonal of H and the dual form's preconditioner
//
// The first two solve the other block of equations exactly.
#pragma once

#include "kkt/iterative/gram.hpp"

namespace lagrangian {

// An inexact solve ends when each equation's residual is within `allowed`, if that is given, or
// when the residual's norm has been multiplied by `reduction`, or after `most_work`, as in `Cost`.
struct SolveGoal {
  const Vector* allowed = nullptr;
  double reduction = 1e-6, most_work = kInfinity;
};

class KrylovKkt {
 public:
  KrylovKkt(SharedMatrix P, SharedMatrix A);

  // The time of one step with these matrices, as in `Cost`.
  static double step_cost(const DataMatrix& P, const DataMatrix& A) {
    return P.stored() + A.stored() + 2.0 * (A.rows() + A.cols());
  }

  void set_shift(const Vector& shift);
  // Returns false, without a solution, if `work_on_shift` passes `most_work`. A solve that makes no
  // more progress returns what it has.
  bool solve(const Vector& rhs, Vector& solution, const SolveGoal& goal, double most_work,
             Monitor& monitor);

  // As in `Cost`: the work since `set_shift`, all work so far, and that of recent solves.
  double work_on_shift() const { return work_ - work_at_shift_; }
  double work() const { return work_; }
  Cost cost() const { return {setup_cost(), recent_solve_}; }

 private:
  enum class Form { primal, dual, whole };

  Form choose_form() const;
  Vector condense(const Vector& rhs) const;
  void expand(const Vector& unknowns, const Vector& rhs, Vector& solution) const;
  template <class IsDone>
  void iterate(Vector& unknowns, Vector& residual, IsDone is_done);
  bool can_strengthen() const;
  void strengthen(double work, Monitor& monitor);
  double setup_cost() const;
  double step_cost() const;

  SharedMatrix P_, A_;
  const Index n_, m_;
  const bool is_P_diagonal_;
  const Vector P_diagonal_;
  Form form_ = Form::primal;
  Vector shift_, inverse_;  // `inverse_` is that of H's diagonal, then of d_y, and 0 if removed
  Gram gram_;
  // The number of lines that the preconditioner keeps whole, and what its factor costs.
  double kept_lines_ = 0, factor_cost_ = 0;
  bool is_prepared_ = false;
  double work_ = 0, work_at_shift_ = 0, recent_solve_;
};

}  // namespace lagrangian
