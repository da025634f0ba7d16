#include "conic/incumbent.hpp"

#include "conic/verify/certificate.hpp"
#include "qp/verify/certificate.hpp"

namespace lagrangian {
namespace {

// The most relative change in y that may close a gap.
constexpr double kMostRoundingChange = 1e-6;
// The parts that are tried for a certificate at one iterate.
constexpr int kMostPartsTried = 4;

// One independent part of a problem is enough for a certificate. This asks `holds` of the ray
// within single parts where its product with `data` is negative, the most negative first.
template <class Test>
bool holds_in_some_part(const Vector& ray, const Vector& data, const std::vector<int>& part_of,
                        int parts, Test holds) {
  Vector sums = Vector::Zero(parts), kept(ray.size());
  for (Index k = 0; k < ray.size(); ++k) sums[part_of[k]] += ray[k] * data[k];
  for (int tried = 0; tried < kMostPartsTried; ++tried) {
    Index part = 0;
    if (!(sums.minCoeff(&part) < 0)) break;
    sums[part] = 0;
    for (Index k = 0; k < ray.size(); ++k) kept[k] = part_of[k] == part ? ray[k] : 0;
    if (holds(kept)) return true;
  }
  return false;
}

}  // namespace

ConicIncumbent::ConicIncumbent(const StandardForm& standard, const Tolerance& tolerance,
                               Monitor& monitor)
    : Incumbent(monitor),
      standard_(standard),
      problem_(standard.problem()),
      tolerance_(tolerance),
      untimed_(monitor.untimed()),
      projector_(untimed_) {}

const ConicUnits& ConicIncumbent::units() {
  if (!units_) units_.emplace(problem_, monitor_);
  return *units_;
}

// If the optimum is not attained, x is huge, and the last bits of y then decide the gap. A gap that
// is only such rounding is closed by scaling y, provided that the other tests still pass.
Residuals ConicIncumbent::judge(ConicPoint& point) {
  const ConicUnits* known = units_ ? &*units_ : nullptr;
  const ConicAssessment assessment(problem_, point, projector_);
  const Residuals r = assessment.judge(tolerance_, known);
  if (r.rank().first == 0 || !(std::abs(r.gap) <= assessment.gap_rounding())) return r;
  const double change = -r.gap / problem_.b.dot(point.y);
  if (!(std::abs(change) <= kMostRoundingChange)) return r;
  ConicPoint closed{point.x, (1 + change) * point.y};
  const Residuals other = ConicAssessment(problem_, closed, projector_).judge(tolerance_, known);
  if (other.rank().first > 0) return r;
  point = std::move(closed);
  return other;
}

Residuals ConicIncumbent::judge_and_report(const char* method, ConicPoint& point) {
  // Where there is no objective the multipliers only tend to zero, which is their exact value.
  for (Index i = 0; units_ && i < problem_.m(); ++i)
    if (!units_->has_objective[units_->row_part[i]]) point.y[i] = 0;
  standard_.settle(point);
  const Residuals r = judge(point);
  if (method && monitor_.observed()) {
    const ConicAnswer answer = standard_.to_caller(point);
    Vector multipliers(answer.z.size() + answer.y.size());
    multipliers << answer.z, answer.y;
    notify(method, r, answer.x, multipliers, true);
  }
  return r;
}

void ConicIncumbent::report(const char* method, ConicPoint point) {
  judge_and_report(method, point);
}

bool ConicIncumbent::accepts(ConicPoint start) {
  const Residuals r = judge_and_report(nullptr, start);
  if (r.solved()) replace(std::move(start), r);
  return r.solved();
}

Residuals ConicIncumbent::offer(const char* method, ConicPoint point) {
  const Residuals r = judge_and_report(method, point);
  if ((r.solved() || is_improved_by(r)) && all_finite(point.x) && all_finite(point.y))
    replace(std::move(point), r);
  return r;
}

std::optional<Status> ConicIncumbent::conclude(
    const std::function<std::optional<Status>()>& loop,
    const std::function<std::optional<ConicPoint>()>& last) {
  std::optional<Status> status;
  try {
    status = loop();
  } catch (const Halt&) {  // The monitor knows why.
  }
  if (status && is_conclusive(*status)) return status;
  if (std::optional<ConicPoint> point = last()) offer(nullptr, std::move(*point));
  return status;
}

std::optional<Status> ConicIncumbent::offer_ray(const ConicPoint& ray) {
  const ConicUnits& u = units();
  const auto adopt = [&](const Vector& x, const Vector& y) {
    certificate = {x, y};
    standard_.settle_ray(certificate);
    for (Vector* v : {&certificate.x, &certificate.y}) *v /= std::max(largest(*v), kLeastPositive);
  };
  const auto proves_infeasible = [&](const Vector& y) {
    adopt(Vector::Zero(problem_.n()), y.cwiseProduct(u.row));
    return is_farkas_ray(problem_, certificate.y, projector_);
  };
  const auto proves_unbounded = [&](const Vector& x) {
    adopt(x.cwiseProduct(u.column), Vector::Zero(problem_.m()));
    return is_descent_ray(problem_, certificate.x, projector_);
  };
  const auto in_rows = [&](const Vector& y) {
    return accepted_after_thresholding(y.cwiseQuotient(u.row), proves_infeasible);
  };
  const auto in_columns = [&](const Vector& x) {
    return accepted_after_thresholding(x.cwiseQuotient(u.column), proves_unbounded);
  };
  if (holds_in_some_part(ray.y, problem_.b, u.row_part, u.parts, in_rows))
    return Status::primal_infeasible;
  if (holds_in_some_part(ray.x, problem_.q, u.column_part, u.parts, in_columns))
    return Status::dual_infeasible;
  return std::nullopt;
}

}  // namespace lagrangian
