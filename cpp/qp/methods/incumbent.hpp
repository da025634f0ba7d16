// The record of one solve, in the caller's units: the best point so far and any certificate. Every
// solution or certificate that a method proposes is verified here before it is kept.
#pragma once

#include "core/incumbent.hpp"
#include "qp/transform/equivalent.hpp"
#include "qp/verify/optimality.hpp"

namespace lagrangian {

class QpIncumbent : public Incumbent<Point, Optimality> {
 public:
  // With a `parent`, this belongs to an auxiliary problem. Its iterations are reported as the
  // parent's, with `purpose` as the method's name.
  QpIncumbent(const Problem& problem, const Tolerance& tolerance, Monitor& monitor,
              QpIncumbent* parent = nullptr, const char* purpose = nullptr);
  // For a problem that is solved in place of the parent's. The callback sees recovered points. If
  // it `consults_parent`, tolerances that the caller gave must hold for those too.
  QpIncumbent(const Equivalent& equivalent, QpIncumbent& parent, bool consults_parent);

  // Keeps the point as the answer if it meets the tolerance. Returns `is_finished()`. Under the
  // default tolerances, `error_ratio` is the point's `BackwardError::measure`.
  bool accept(Point point, double error_ratio);
  // Keeps the point as the fallback answer. `residual_ratio` is its max_i |r_i| / tol_i.
  void offer(Point point, double residual_ratio);
  // Accepts, or else offers, the point recovered from the answer of an equivalent problem.
  void adopt(Point point, const QpIncumbent& equivalent);
  double best_ratio() const { return best_residuals_.residual_ratio; }

  // Each verifies a certificate and keeps it. The violation or descent that it proves must exceed
  // strictness · eps_abs, or only rounding under the default tolerances.
  bool accept_infeasible(const Vector& multipliers, double strictness = 1);
  bool accept_ray(const Vector& ray, double strictness = 1);
  // Tries the multipliers as they are, and with their small entries set to zero. With `unit` they
  // are those of the problem so scaled.
  bool accept_noisy_infeasible(Vector multipliers, double strictness, const Vector* unit = nullptr);

  // Tells the observer, if any, of a step. Each iteration ends in exactly one report.
  void report(const char* method, const Point& point);

  const Problem& problem() const { return problem_; }
  const Tolerance& tolerance() const { return tolerance_; }
  bool solved() const { return best_residuals_.solved(); }
  // Under the default tolerances the backward error must also be at rounding level.
  bool is_finished() const { return solved() && (!tolerance_.invariant || error_ratio_ <= 1); }
  bool needs_refinement() const { return solved() && !is_finished(); }
  // Below this ratio only rounding is left, which no correction would remove.
  bool is_nearly_finished() const { return is_finished() || (solved() && error_ratio_ <= 4); }
  double error_ratio() const { return error_ratio_; }

  // The accepted point, or else the best, with its residuals.
  Point& answer();
  const Optimality& optimality();

  std::optional<Vector> infeasibility, ray;

  // The tolerance is below the rounding of the gap at the optimum, or of a residual at the best
  // point when that was last assessed.
  bool is_tolerance_unattainable() const {
    return is_tolerance_unattainable_ ||
           (!tolerance_.invariant && best_residuals_.is_limited_by_rounding);
  }
  // The objective falls along a ray, but with a slope that is only the rounding of q.
  bool has_rounded_ray() const { return has_rounded_ray_; }

 private:
  void project_multipliers(Point& point) const;
  bool is_refused_by_parent(const Point& point);
  bool accept_if_optimal(Point point, double error_ratio);

  const Problem& problem_;
  Tolerance tolerance_;
  QpIncumbent* parent_;
  const char* purpose_;
  const Equivalent* equivalent_ = nullptr;
  int consultations_left_ = 0;
  double error_ratio_ = kInfinity;
  bool is_assessed_ = false;  // whether the best point's residuals have been computed
  bool is_tolerance_unattainable_ = false, has_rounded_ray_ = false;
};

}  // namespace lagrangian
