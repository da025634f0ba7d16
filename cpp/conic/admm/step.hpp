// The linear step of ADMM on the homogeneous embedding (O'Donoghue 2021). For a given τ it is the x
// that minimises ½x'Px + τq'x + ½σ‖x - x₀‖² + ½‖e‖², where e = Ax + r - τb and the last norm has
// the penalties for weights. Both x and e are affine in τ, which then solves a quadratic equation.
//
// Rows of one entry only add to the diagonal, so the KKT system leaves them out.
#pragma once

#include "conic/admm/penalties.hpp"
#include "kkt/system.hpp"

namespace lagrangian {

class LinearStep {
 public:
  LinearStep(const ConicProblem& problem, const ConicPenalties& penalties, LinearSolver solver,
             Monitor& monitor);

  // Call it whenever the penalties have changed.
  void factor();
  // From now on x stands for x + τ · origin. Solves are then accurate relative to how far x is from
  // that point. `factor` must follow.
  void move_origin(const Vector& origin);
  // The penalty that goes with τ.
  double tau_penalty() const { return tau_penalty_; }
  // `r` and `r_tau` are the reflected point, and `guess` is near τ. x is x₀, and is replaced. Sets
  // e, and returns τ.
  double solve(const Vector& r, double r_tau, double guess, Vector& x, Vector& e);

 private:
  struct Single {
    int row, column;
    double value, weighted;  // The last is the penalty times the value.
  };

  void solve_for(const Vector& r, double tau, double reduction, Vector& solution, Vector& x,
                 Vector& e);

  const ConicProblem& problem_;
  const ConicPenalties& penalties_;
  Monitor& monitor_;
  std::vector<Single> singles_;
  std::vector<int> coupled_;
  std::optional<KktSystem> kkt_;
  double sigma_ = 0, tau_penalty_ = 0, slope_norm_ = 0;
  bool is_fresh_ = true;  // No solve has used these penalties.
  Vector b_, q_;          // as seen from the origin
  Vector shift_, rhs_, solution_, slope_solution_;
  Vector x_slope_, e_slope_;  // the derivatives by τ
};

}  // namespace lagrangian
