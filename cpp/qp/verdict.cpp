#include "qp/verdict.hpp"

#include "core/compensated.hpp"

namespace lagrangian {
namespace {

// Kept clear of the tolerance so that a check in 80-bit arithmetic agrees: the rounding of such a
// sum, as a share of its terms' magnitudes, for each square root of their number.
constexpr double kMargin = 2.5e-20;

// Plain sums with a bound on their error, and the sizes that are at hand. `solved` here is final.
Assessment assess_plainly(const Problem& p, const Point& point, const Tolerance& tolerance) {
  const Index n = p.n(), m = p.m();
  const Vector &x = point.x, &w = point.multipliers;
  const auto within = [&](double residual, double size) {
    return residual <= tolerance.absolute + tolerance.relative * size;
  };
  Vector values, Px(n), Aty(n);
  p.evaluate(x.data(), values);
  p.P->times(x.data(), Px.data());
  p.A->transposed_times(w.data() + n, Aty.data());
  const double x_norm = x.lpNorm<1>(), unit = kEpsilon * (n + m + 4);
  const double row_error = unit * p.A->largest_entry() * x_norm;
  const double Px_error = unit * p.P->largest_entry() * x_norm;
  const double Aty_error = unit * p.A->largest_entry() * w.tail(m).lpNorm<1>();

  Assessment a{0, 0, 0, 0, 0, true, true, false};
  double support = 0;
  for (Index k = 0; k < n + m; ++k) {
    const double below = p.lower[k] - values[k], above = values[k] - p.upper[k];
    const double violation = std::max(below, above), bound = below > above ? p.lower[k] : p.upper[k];
    a.primal = std::max(a.primal, violation);
    if (violation != -kInfinity)
      a.feasible &= within(violation + (k < n ? 0 : row_error), std::abs(bound));
    const double term = w[k] * p.pressed_bound(k, w[k]);
    support += term;
    a.gap_terms += std::abs(term);
  }
  double quadratic = 0, linear = 0;
  for (Index j = 0; j < n; ++j) {
    const double residual = std::abs(Px[j] + p.q[j] + Aty[j] + w[j]);
    const double error = Px_error + Aty_error + 4 * kEpsilon * (std::abs(p.q[j]) + std::abs(w[j]));
    a.dual = std::max(a.dual, residual);
    a.stationary &= within(residual + error, std::max(std::abs(p.q[j]), std::abs(Px[j]) - Px_error));
    quadratic += x[j] * Px[j];
    linear += x[j] * p.q[j];
    a.gap_terms += std::abs(x[j]) * (std::abs(Px[j]) + std::abs(p.q[j]));
  }
  a.objective = 0.5 * quadratic + linear;
  a.gap = quadratic + linear + support;
  const double error = unit * a.gap_terms + x_norm * Px_error;
  a.closed = within(std::abs(a.gap) + error, std::max(std::abs(quadratic), std::abs(linear)) - error);
  return a;
}

// The largest entries of x and of y that any one constraint or cost could call for.
struct Reach {
  double x = 0, y = 0;
};

Reach reach_of(const Problem& p) {
  const auto finite_size = [&](Index k) {
    const double lower = std::abs(p.lower[k]), upper = std::abs(p.upper[k]);
    return std::max(lower < kInfinity ? lower : 0, upper < kInfinity ? upper : 0);
  };
  Reach reach;
  double least_entry = 1;
  const double cost = largest(p.q);
  for (Index j = 0; j < p.n(); ++j) reach.x = std::max(reach.x, finite_size(j));
  for (Index i = 0; i < p.m(); ++i) {
    double least = kInfinity;
    p.A->for_each_in_row(i, [&](Index, double v) { least = std::min(least, std::abs(v)); });
    reach.x = std::max(reach.x, finite_size(p.n() + i) / least);
    least_entry = std::min(least_entry, least);
  }
  for (double curvature : p.P->diagonal())
    if (curvature > 0) reach.x = std::max(reach.x, cost / curvature);
  reach.y = (cost + p.P->largest_entry() * reach.x) / least_entry;
  return reach;
}

// A sum, and the size that its terms earn it.
struct Tally {
  CompensatedSum sum;
  double terms = 0, size = 0, count = 0;

  void add(double coefficient, double variable, double reach) {
    sum.add_product(coefficient, variable);
    terms += std::abs(coefficient * variable);
    count += coefficient * variable != 0;
    size += std::abs(coefficient) * std::min(kCancellingShare * std::abs(variable), reach);
  }
};

Assessment assess_carefully(const Problem& p, const Point& point, const Tolerance& tolerance) {
  const Index n = p.n(), m = p.m();
  const Vector &x = point.x, &w = point.multipliers;
  const Reach reach = tolerance.relative > 0 ? reach_of(p) : Reach{};
  const auto within = [&](double residual, const Tally& tally, double net) {
    return residual + kMargin * tally.terms * std::sqrt(tally.count) <=
           tolerance.absolute + tolerance.relative * std::max(net, tally.size);
  };
  Assessment a{0, 0, 0, 0, 0, true, true, false};
  std::vector<Tally> dual(n);
  Tally gap;
  CompensatedSum quadratic, linear;
  for (Index j = 0; j < n; ++j) {
    Tally Px;
    p.P->for_each_in_row(j, [&](Index k, double v) { Px.add(v, x[k], reach.x); });
    dual[j] = Px;
    quadratic.add_product(x[j], Px.sum);
    linear.add_product(x[j], p.q[j]);
    gap.sum.add_product(x[j], Px.sum);
    gap.add(p.q[j], x[j], reach.x);
    gap.terms += std::abs(x[j] * Px.sum.value());
    gap.count += x[j] * Px.terms != 0 && p.q[j] == 0;
    dual[j].size = std::max({Px.size, std::abs(Px.sum.value()), std::abs(p.q[j])});
    dual[j].sum.add(p.q[j]);
    dual[j].add(1, w[j], reach.y);
  }
  for (Index k = 0; k < n + m; ++k) {
    Tally value{k < n ? x[k] : 0.0};
    if (k >= n) p.A->for_each_in_row(k - n, [&](Index j, double v) { value.add(v, x[j], reach.x); });
    for (const double side : {-1.0, 1.0}) {
      const double bound = p.pressed_bound(k, side);
      if (std::isinf(bound)) continue;
      const double violation = side * value.sum.minus(bound);
      a.primal = std::max(a.primal, violation);
      a.feasible &= within(violation, value, std::abs(bound));
    }
    if (w[k] == 0) continue;
    gap.add(p.pressed_bound(k, w[k]), w[k], reach.y);
    a.gap_terms += std::abs(w[k]) * value.terms;
    if (k >= n) p.A->for_each_in_row(k - n, [&](Index j, double v) { dual[j].add(v, w[k], reach.y); });
  }
  for (const Tally& entry : dual) {
    const double residual = std::abs(entry.sum.value());
    a.dual = std::max(a.dual, residual);
    a.stationary &= within(residual, entry, 0);
  }
  a.objective = 0.5 * quadratic.value() + linear.value();
  a.gap = gap.sum.value();
  a.gap_terms += gap.terms;
  a.closed = within(std::abs(a.gap), gap, std::max(std::abs(quadratic.value()), std::abs(linear.value())));
  a.gap_beyond_precision = !a.closed && tolerance.relative == 0 && !within(0, gap, 0);
  return a;
}

}  // namespace

Assessment assess(const Problem& problem, const Point& point, const Tolerance& tolerance) {
  if (!point.is_finite()) return {};
  Assessment a = assess_plainly(problem, point, tolerance);
  // Overflow, or a multiplier on an absent bound.
  if (!std::isfinite(a.gap_terms + a.primal + a.dual)) return {a.objective, a.primal, a.dual};
  return a.solved() ? a : assess_carefully(problem, point, tolerance);
}

}  // namespace lagrangian
