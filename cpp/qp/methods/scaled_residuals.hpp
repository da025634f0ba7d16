// The residuals of a method's iterates on the scaled problem, as a cheap estimate of the optimality
// test. Only a point that passes here is unscaled and given to the incumbent for the full test.
#pragma once

#include "qp/methods/incumbent.hpp"
#include "qp/transform/workspace.hpp"
#include "qp/verify/backward_error.hpp"

namespace lagrangian {

class ScaledResiduals {
 public:
  ScaledResiduals(const Workspace& workspace, QpIncumbent& incumbent);

  // Sets the fields below.
  void compute(const Point& point);
  // Computes the residuals, keeps the point if it is the best so far, and returns whether the solve
  // is finished. The full test runs only if `residual_ratio()` is at most `max_ratio`.
  bool has_converged(const Point& point, double max_ratio = 1);
  // Runs the incumbent's full test, without computing the scaled residuals first.
  bool accept(const Point& point) {
    return accept(point,
                  incumbent_.tolerance().invariant ? backward_error.measure(point) : kInfinity);
  }
  bool accept(const Point& point, double error_ratio) {
    return incumbent_.accept(scaling_.unscale(point), error_ratio);
  }

  // Tests the steps in the multipliers and in x as certificates (Banjac, Goulart, Stellato and Boyd
  // 2019). Returns `primal_infeasible` if that is proved. Returns `diverged`, which asks for a
  // certificate search, if a ray is proved, or if `stop_on_divergence` and a step nearly is a
  // certificate.
  std::optional<Status> check_certificates(const Vector& multiplier_change, const Vector& x_change,
                                           bool stop_on_divergence);
  // Each verifies a scaled candidate, as it is and with its small entries set to zero.
  bool proves_infeasible(const Vector& multipliers, double strictness = 1);
  bool proves_ray(const Vector& ray, double strictness = 1);

  void report(const char* method, const Point& point);
  QpIncumbent& incumbent() const { return incumbent_; }
  Monitor& monitor() const { return incumbent_.monitor(); }

  double residual_ratio() const { return std::max({primal_ratio, dual_ratio, gap_ratio}); }

  BackwardError backward_error;
  Vector values;          // (x, Ax)
  Vector Px, Aty_plus_z;  // Px, and A'y + z
  Vector dual_residual;   // Px + q + A'y + z
  Vector allowed;         // the tolerance of each entry of the dual residual, then of each row
  Vector allowed_bound;   // the tolerance of each variable's bounds
  double primal_norm = kInfinity, dual_norm = kInfinity;
  // max_i |r_i| / tol_i for each kind of residual.
  double primal_ratio = kInfinity, dual_ratio = kInfinity, gap_ratio = kInfinity;
  double allowed_gap = 0;

 private:
  double infeasibility_defect(const Vector& multipliers);
  double ray_defect(const Vector& ray);

  const Problem& p_;
  const Scaling& scaling_;
  const KktSystem& kkt_;
  QpIncumbent& incumbent_;
  Vector fixed_primal_, fixed_dual_, scratch_, scratch_values_;
  double fixed_gap_;
};

}  // namespace lagrangian
