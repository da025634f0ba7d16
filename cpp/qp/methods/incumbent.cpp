#include "qp/methods/incumbent.hpp"

#include "qp/transform/scaling.hpp"
#include "qp/verify/backward_error.hpp"
#include "qp/verify/certificate.hpp"
#include "qp/verify/gap.hpp"

namespace lagrangian {
namespace {

// The most entries that `round_to_close_gap` may move to close the duality gap.
constexpr int kGapRoundings = 8;
// Above this, the backward-error ratio does not tell which of two points is the better.
constexpr double kComparableErrorRatio = 1e4;
// Under the default tolerances, a slope below this times min(1, ‖q‖∞) is taken for the rounding of
// a cost that should be zero.
constexpr double kRoundedSlope = 1e-14;
// If the parent refuses this many recovered points, more accuracy in the equivalent problem is
// unlikely to help, and its solve ends.
constexpr int kMostRefusals = 4;

}  // namespace

QpIncumbent::QpIncumbent(const Problem& problem, const Tolerance& tolerance, Monitor& monitor,
                         QpIncumbent* parent, const char* purpose)
    : Incumbent(monitor),
      problem_(problem),
      tolerance_(tolerance),
      parent_(parent),
      purpose_(purpose) {}

QpIncumbent::QpIncumbent(const Equivalent& equivalent, QpIncumbent& parent, bool consults_parent)
    : QpIncumbent(equivalent.problem(), parent.tolerance(), parent.monitor(), &parent) {
  equivalent_ = &equivalent;
  consultations_left_ = consults_parent && !tolerance_.invariant ? kMostRefusals : 0;
}

bool QpIncumbent::is_refused_by_parent(const Point& point) {
  if (consultations_left_ <= 0 || parent_->accept(equivalent_->recover(point), kInfinity))
    return false;
  return !parent_->is_tolerance_unattainable() && --consultations_left_ > 0;
}

void QpIncumbent::project_multipliers(Point& point) const {
  const double *lower = problem_.lower.data(), *upper = problem_.upper.data();
  double* w = point.multipliers.data();
  for (Index k = 0, size = problem_.size(); k < size; ++k) {
    const double least = lower[k] == -kInfinity ? 0 : -kInfinity,
                 most = upper[k] == kInfinity ? 0 : kInfinity;
    w[k] = clip(w[k], least, most);
  }
}

bool QpIncumbent::accept_if_optimal(Point point, double error_ratio) {
  Optimality a = assess(problem_, point, tolerance_);
  if (!a.solved() && error_ratio <= kComparableErrorRatio && !problem_.has_operator()) {
    // A nearly exact point is tested again without the cap on the magnitudes of x and y. The gap
    // keeps the cap, since it is the test that rejects a point far along a ray of descent. An
    // operator keeps all caps, since it may be too large for the search for such a ray.
    const Optimality uncapped = assess(problem_, point, tolerance_, true);
    if (a.gap_closed && uncapped.solved())
      a.feasible = a.stationary = a.relies_on_cancellation = true;
  }
  // With a large singular P, the rounding of x alone can keep the gap above the tolerance.
  if (!a.gap_closed && error_ratio <= 1 && !problem_.has_operator() &&
      std::abs(a.gap) <= a.gap_rounding)
    a.gap_closed = a.relies_on_cancellation = true;
  for (int k = 0; k < kGapRoundings && a.feasible && a.stationary && !a.gap_closed; ++k) {
    if (!round_to_close_gap(problem_, a, tolerance_.absolute, point)) break;
    a = assess(problem_, point, tolerance_);
  }
  is_tolerance_unattainable_ |= a.feasible && a.stationary && a.gap_beyond_precision;
  if (!a.solved() || error_ratio_ < std::min(error_ratio, kComparableErrorRatio)) return false;
  if (is_refused_by_parent(point)) return false;
  a.residual_ratio = 0;
  replace(std::move(point), a);
  is_assessed_ = true;
  error_ratio_ = error_ratio;
  return true;
}

bool QpIncumbent::accept(Point point, double error_ratio) {
  project_multipliers(point);
  // Prefer x projected exactly onto its bounds, if that point also passes. An exact point is within
  // rounding of each bound that has a multiplier, so is moved onto those too.
  const Index n = problem_.n();
  Vector inside = point.x.cwiseMax(problem_.lower.head(n)).cwiseMin(problem_.upper.head(n));
  for (Index j = 0; j < n && error_ratio <= 1; ++j)
    if (point.multipliers[j] != 0) inside[j] = problem_.active_bound(j, point.multipliers[j]);
  const bool moved = inside != point.x && all_finite(point.x);
  if (!(moved && accept_if_optimal({std::move(inside), point.multipliers}, error_ratio)))
    accept_if_optimal(std::move(point), error_ratio);
  return is_finished();
}

void QpIncumbent::offer(Point point, double residual_ratio) {
  if (solved() || !point.is_finite()) return;
  project_multipliers(point);
  Optimality estimate;
  estimate.residual_ratio = residual_ratio;
  replace(std::move(point), estimate);
  is_assessed_ = false;
}

void QpIncumbent::adopt(Point point, const QpIncumbent& equivalent) {
  if (is_finished() || !point.is_finite()) return;
  project_multipliers(point);
  offer(point, equivalent.solved() ? kInfinity : equivalent.best_ratio());
  if (!equivalent.solved() && equivalent.problem().n() > 0 &&
      !equivalent.is_tolerance_unattainable())
    return;
  double error_ratio = equivalent.error_ratio();  // An operator's own can only be estimated.
  if (tolerance_.invariant && !problem_.has_operator()) {
    const Vector unit = Scaling::equilibrate(problem_, monitor_).unit;
    error_ratio = BackwardError(problem_, &unit).measure(point);
  }
  if (!accept(std::move(point), error_ratio)) optimality();
}

bool QpIncumbent::accept_noisy_infeasible(Vector multipliers, double strictness,
                                          const Vector* unit) {
  multipliers.head(problem_.n()).setZero();
  return accepted_after_thresholding(std::move(multipliers), [&](const Vector& candidate) {
    return accept_infeasible(unit ? candidate.cwiseQuotient(*unit) : candidate, strictness);
  });
}

bool QpIncumbent::accept_infeasible(const Vector& multipliers, double strictness) {
  const double least = tolerance_.invariant ? 0 : strictness * tolerance_.absolute;
  infeasibility = certify_infeasible(problem_, multipliers, least);
  return infeasibility.has_value();
}

bool QpIncumbent::accept_ray(const Vector& candidate, double strictness) {
  const double least = tolerance_.invariant ? kRoundedSlope * std::min(1.0, largest(problem_.q))
                                            : strictness * tolerance_.absolute;
  if (!ray) ray = certify_unbounded(problem_, candidate, least);
  if (!ray && tolerance_.invariant)
    has_rounded_ray_ = has_rounded_ray_ || certify_unbounded(problem_, candidate, 0);
  return ray.has_value();
}

void QpIncumbent::report(const char* method, const Point& point) {
  if (!monitor_.observed()) return;
  if (equivalent_)
    return parent_->report(method, equivalent_->recover(is_finished() ? best_ : point));
  if (parent_) return parent_->report(purpose_, parent_->answer());
  Point shown = is_finished() ? best_ : point;
  project_multipliers(shown);
  notify(method, assess(problem_, shown, tolerance_), shown.x, shown.multipliers, true);
}

Point& QpIncumbent::answer() {
  if (!has_best()) replace(Point::zero(problem_), {});
  return best_;
}

const Optimality& QpIncumbent::optimality() {
  if (std::exchange(is_assessed_, true)) return best_residuals_;
  const double estimate = best_ratio();
  best_residuals_ = monitor_.ending() == Status::time_limit
                        ? assess_quickly(problem_, answer(), tolerance_)
                        : assess(problem_, answer(), tolerance_);
  best_residuals_.residual_ratio = estimate;
  return best_residuals_;
}

}  // namespace lagrangian
