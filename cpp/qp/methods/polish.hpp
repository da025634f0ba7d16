// Solution polishing, as in OSQP (Stellato, Banjac, Goulart, Bemporad and Boyd 2020, section 4):
// guess the active set, and solve the regularised KKT system of that equality-constrained QP with
// iterative refinement. A right guess ends the solve at full accuracy. A wrong one costs only a
// factorisation, and is updated as in a primal-dual active-set method.
#pragma once

#include "qp/methods/method.hpp"

namespace lagrangian {

// Lets the KKT matrix of a degenerate active set be factored. Refinement removes its effect.
inline constexpr double kPolishRegularisation = 1e-9;

class Polish {
 public:
  Polish(const Workspace& workspace, KktSystem& kkt, QpIncumbent& incumbent);

  // Each further round adds the violated bounds and drops those with multipliers of the wrong sign.
  // If the active set does not determine the solution, the result stays near `start`.
  bool attempt(const Point& start, const ActiveSet& guess, int rounds, double regularisation);

  // Makes each round an iteration of the solve, reported under this name.
  void count_rounds_as(const char* method) { counted_as_ = method; }

  // Lets the next attempt try a factor in single precision first.
  void allow_rough_factor(bool allowed) { may_be_rough_ = allowed; }

  // Without a factor, a wrong guess can make a solve very long. This bounds the next attempt.
  void limit_krylov_work(double work) { most_spent_ = spent_ + work; }

  // What all attempts have taken, in the units of `Cost`.
  double spent() const { return spent_; }

 private:
  void factor(double regularisation);
  double residual(bool compensated);
  void take_step();
  bool refine_to_rounding();
  double tolerated_violation(Index k) const;
  double refine(bool compensated, int most_steps);
  double worst_wrong_sign() const;
  Index update_active_set(bool apply);
  Point& candidate();
  bool solve_round(double regularisation, bool last);

  const Problem& p_;
  KktSystem& kkt_;
  ScaledResiduals residuals_;
  ActiveSet active_;
  Point point_, candidate_;
  Vector shift_, rhs_, step_;
  double spent_ = 0, most_spent_ = kInfinity;
  // Whether `residuals_.backward_error` describes this round's point.
  bool has_backward_error_ = false;
  bool may_be_rough_ = false;
  const char* counted_as_ = nullptr;
};

// Solves from the active set of the context's warm start, which is quick when little has changed.
bool polish_from_start(const QpContext& context, int rounds);

// Polishes a first-order method's iterates when the guessed active set has settled and is new,
// within a fraction of the method's own work. It uses a separate factor.
class PolishSchedule {
 public:
  PolishSchedule(const QpContext& context, int rounds) : context_(context), rounds_(rounds) {}

  // The signs of `activity` are the guess, and `work` is the method's so far, as in `Cost`.
  bool offer(const Point& point, const Vector& activity, double work);

 private:
  bool attempt(const Point& point, ActiveSet guess, double krylov_work);

  const QpContext context_;
  const int rounds_;
  std::optional<Polish> polish_;
  ActiveSet last_guess_, tried_;
  double tried_at_ = 0;
};

}  // namespace lagrangian
