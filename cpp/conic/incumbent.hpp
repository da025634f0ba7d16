// The best point of a conic solve, and its certificate. Methods hand their iterates to it, and it
// judges them on the caller's data.
#pragma once

#include "conic/settings.hpp"
#include "conic/transform/standard.hpp"
#include "conic/transform/transform.hpp"
#include "conic/verify/optimality.hpp"
#include "core/incumbent.hpp"

namespace lagrangian {

class ConicIncumbent : public Incumbent<ConicPoint> {
 public:
  ConicIncumbent(const StandardForm& standard, const Tolerance& tolerance, Monitor& monitor);

  const StandardForm& standard() const { return standard_; }
  const Tolerance& tolerance() const { return tolerance_; }
  const ConicUnits& units();  // found on the first call

  // Judges the point, and keeps it if it is the best so far. Unless `method` is null it is also
  // reported to the callback, as that method's iterate.
  Residuals offer(const char* method, ConicPoint point);
  // Keeps a start only if it is final. One that is merely acceptable may be that of other data, and
  // would make a method give up early.
  bool accepts(ConicPoint start);
  // Only reports an iterate. So watching a solve does not change it.
  void report(const char* method, ConicPoint point);
  // Runs a method's `loop`. Unless that ends conclusively, its `last` iterate, if any, is offered.
  std::optional<Status> conclude(const std::function<std::optional<Status>()>& loop,
                                 const std::function<std::optional<ConicPoint>()>& last);
  // Returns the status that the ray's y or its x proves, if either does.
  std::optional<Status> offer_ray(const ConicPoint& ray);

  bool solved() const { return best_residuals_.solved() || best_residuals_.acceptable; }
  bool is_finished() const { return best_residuals_.solved(); }

  ConicPoint certificate;

 private:
  Residuals judge(ConicPoint& point);
  Residuals judge_and_report(const char* method, ConicPoint& point);

  const StandardForm& standard_;
  const ConicProblem& problem_;
  Tolerance tolerance_;
  std::optional<ConicUnits> units_;
  Monitor untimed_;  // The last point must be judged even after the time limit.
  Projector projector_;
};

}  // namespace lagrangian
