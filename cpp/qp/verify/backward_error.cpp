#include "qp/verify/backward_error.hpp"

#include "core/compensated.hpp"

namespace lagrangian {
namespace {

// The relative error allowed in the terms of A'y + z. Terms that grow with the distance from the
// origin get only `kRounding`. These do not grow, and allowing them more spares degenerate problems
// further refinement.
constexpr double kMultiplierRounding = 1e-12;
// The noise in an unknown that should be zero, relative to the primal or the dual extent.
constexpr double kPrimalNoise = 2e-13, kDualNoise = 1e-14;
// A row whose terms exceed the rounding of the largest unknown by this factor is not meant to be
// zero, and does not get that rounding in full as an allowance.
constexpr double kNotZero = 1e3;

}  // namespace

void BackwardError::sum_compensated(const Point& point) {
  const Index n = p_.n();
  std::vector<CompensatedSum> sums(p_.q.begin(), p_.q.end());
  const OperatorProduct Px(*p_.P, false, point.x.data()), Ax(*p_.A, false, point.x.data()),
      Aty(*p_.A, true, point.multipliers.data() + n);
  for (const OperatorProduct* product : {&Px, &Aty})
    for (Index j = 0; j < product->value.size(); ++j) sums[j].add(product->value[j]);
  if (!Px) p_.P->for_each([&](Index i, Index j, double v) { sums[i].add_product(v, point.x[j]); });
  values.resize(p_.size());
  tails.setZero(p_.size());
  values.head(n) = point.x;
  if (Ax) values.tail(p_.m()) = Ax.value;
  for (Index k = n; !Ax && k < p_.size(); ++k) {
    CompensatedSum row;
    const double y = point.multipliers[k];
    p_.A->for_each_in_row(k - n, [&](Index j, double v) {
      row.add_product(v, point.x[j]);
      if (y != 0) sums[j].add_product(v, y);
    });
    values[k] = row.value();
    tails[k] = row.minus(values[k]);
  }
  dual.resize(n);
  for (Index j = 0; j < n; ++j) dual[j] = sums[j].minus(-point.multipliers[j]);
}

void BackwardError::measure_extents(const Point& point) {
  double width = 0;
  size_ = dual_extent = 0;
  for (Index k = 0; k < p_.size(); ++k) {
    const double below = values[k] - p_.lower[k], above = p_.upper[k] - values[k];
    const double farther = std::max(below < kInfinity ? below : 0, above < kInfinity ? above : 0);
    const double inverse = 1 / unit(k);
    size_ = std::max(size_, std::abs(values[k]) * inverse);
    width = std::max(width, p_.is_equality(k) ? 0 : farther * inverse);
    dual_extent = std::max(dual_extent, std::abs(point.multipliers[k]) * unit(k));
  }
  primal_extent = std::min(width, size_);
}

double BackwardError::primal_ratio(const Point& point) {
  const Index n = p_.n();
  double ratio = 0;
  primal_allowed.resize(p_.size());
  const RowMagnitudes row_terms(*p_.A, point.x);
  for (Index k = 0; k < p_.size(); ++k) {
    const double residual = primal_residual(k, point.multipliers[k]);
    const double terms = k < n || residual == 0 ? std::abs(values[k]) : row_terms(k - n);
    const double size_rounding = kRounding * size_ * unit(k);
    const double noise =
        std::max(kPrimalNoise * primal_extent * unit(k),
                 terms > kNotZero * size_rounding ? std::min(size_rounding, kPrimalNoise * terms)
                                                  : size_rounding);
    primal_allowed[k] = kRounding * terms + noise + kLeastPositive;
    if (residual > ratio * primal_allowed[k]) ratio = residual / primal_allowed[k];
  }
  return ratio;
}

double BackwardError::dual_ratio(const Point& point) {
  const Index n = p_.n();
  if (curvature_.size() == 0) curvature_ = p_.P->diagonal().cwiseAbs();
  dual_allowed = point.multipliers.head(n).cwiseAbs();
  p_.A->add_transposed_magnitudes(point.multipliers.data() + n, dual_allowed.data());
  dual_allowed = kMultiplierRounding / kRounding * dual_allowed + p_.q.cwiseAbs();
  p_.P->add_transposed_magnitudes(point.x.data(), dual_allowed.data());
  double max_curvature = 0, ratio = 0;
  for (Index j = 0; j < n; ++j)
    max_curvature = std::max(max_curvature, curvature_[j] * unit(j) * unit(j));
  const double dual_noise = std::max(kDualNoise * dual_extent, kEpsilon * size_ * max_curvature);
  for (Index j = 0; j < n; ++j) {
    // A variable with q_j ≠ 0 gets no allowance for noise, however small q_j is.
    const double noise = p_.q[j] != 0        ? 0
                         : curvature_[j] > 0 ? curvature_[j] * kRounding * size_ * unit(j)
                                             : dual_noise / unit(j);
    dual_allowed[j] = kRounding * dual_allowed[j] + noise + kLeastPositive;
    ratio = std::max(ratio, std::abs(dual[j]) / dual_allowed[j]);
  }
  return all_finite(dual_allowed) ? ratio : kInfinity;
}

double BackwardError::measure(const Point& point, bool compensated) {
  assert(point.x.size() == p_.n() && point.multipliers.size() == p_.size());
  const Index n = p_.n();
  if (compensated) {
    sum_compensated(point);
  } else {
    p_.evaluate(point.x.data(), values);
    dual.resize(n);
    p_.P->times(point.x.data(), dual.data());
    p_.A->add_transposed_times(point.multipliers.data() + n, dual.data());
    dual += p_.q + point.multipliers.head(n);
  }
  measure_extents(point);
  const double ratio = std::max(primal_ratio(point), dual_ratio(point));
  return all_finite(values) && all_finite(dual) ? ratio : kInfinity;
}

}  // namespace lagrangian
