#include "qp/judge.hpp"

#include "qp/certificate.hpp"
#include "qp/gap.hpp"

namespace lagrangian {
namespace {

constexpr int kReroundings = 8;

}  // namespace

Judge::Judge(const Problem& problem, const Tolerance& tolerance, Monitor& monitor, Judge* principal)
    : diagnosed(principal != nullptr),
      problem_(problem),
      tolerance_(tolerance),
      monitor_(monitor),
      principal_(principal) {}

void Judge::admit(Point& point) const {
  const double *lower = problem_.lower.data(), *upper = problem_.upper.data();
  double* w = point.multipliers.data();
  for (Index k = 0, size = problem_.size(); k < size; ++k) {
    const double least = lower[k] == -kInfinity ? 0 : -kInfinity,
                 most = upper[k] == kInfinity ? 0 : kInfinity;
    w[k] = clip(w[k], least, most);
  }
}

bool Judge::passes(Point point) {
  Assessment a = assess(problem_, point, tolerance_);
  for (int k = 0; k < kReroundings && a.feasible && a.stationary && !a.closed; ++k) {
    if (!reround(problem_, a, tolerance_.absolute, point)) break;
    a = assess(problem_, point, tolerance_);
  }
  hopeless |= a.feasible && a.stationary && a.gap_beyond_precision;
  if (!a.solved()) return false;
  best_ = std::move(point);
  assessment_ = a;
  best_excess_ = 0;
  return true;
}

bool Judge::accept(Point point) {
  admit(point);
  // Callers would rather have x inside its bounds exactly, if the rows can bear it.
  const Index n = problem_.n();
  const auto inside = point.x.cwiseMax(problem_.lower.head(n)).cwiseMin(problem_.upper.head(n));
  if (inside != point.x && all_finite(point.x) && passes({inside, point.multipliers})) return true;
  return passes(std::move(point));
}

void Judge::offer(Point point, double excess) {
  if (solved() || !point.is_finite()) return;
  admit(point);
  best_ = std::move(point);
  best_excess_ = excess;
  assessment_.reset();
}

bool Judge::accept_infeasible(const Vector& multipliers, double strictness) {
  infeasibility = certify_infeasible(problem_, multipliers, strictness * tolerance_.absolute);
  return infeasibility.has_value();
}

bool Judge::accept_ray(const Vector& candidate, double strictness) {
  if (!ray) ray = certify_unbounded(problem_, candidate, strictness * tolerance_.absolute);
  return ray.has_value();
}

void Judge::report(const char* method, const Point& point) {
  if (!monitor_.observed()) return;
  if (principal_) return principal_->report("certificate", principal_->answer());
  Point shown = solved() ? *best_ : point;
  admit(shown);
  const Assessment a = assess(problem_, shown, tolerance_);
  monitor_.report({method, monitor_.iterations(), a.objective, a.primal, a.dual, std::abs(a.gap),
                   monitor_.seconds(), shown.x, shown.multipliers});
}

Point& Judge::answer() {
  if (!best_) best_ = Point::zero(problem_);
  return *best_;
}

const Assessment& Judge::assessment() {
  if (!assessment_) assessment_ = assess(problem_, answer(), tolerance_);
  return *assessment_;
}

}  // namespace lagrangian
