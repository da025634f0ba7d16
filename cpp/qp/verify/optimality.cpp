#include "qp/verify/optimality.hpp"

#include "core/compensated.hpp"

namespace lagrangian {
namespace {

// A residual must clear the tolerance by kMargin · Σ|terms| · √(number of terms). That is the
// rounding of its sum in 80-bit arithmetic, so a check in that arithmetic agrees.
constexpr double kMargin = 2.5e-20;

// A residual relies on cancellation if it exceeds, by this factor, the tolerance that the
// non-cancelling terms alone would give.
constexpr double kCancellationRatio = 1e3;

// A residual is near its rounding up to the first multiple of ε · Σ|terms|. That rounding rules a
// tolerance out if it is the second multiple of it.
constexpr double kNearRounding = 1e3, kRuledOut = 10;

constexpr Optimality kNotFinite{{kNaN, kInfinity, kInfinity, kInfinity}};

// The fast test: ordinary sums with bounds on their rounding errors, and only the non-cancelling
// sizes. A pass is final, and a failure is checked again with compensated sums.
Optimality assess_in_double(const Problem& p, const Point& point, const Tolerance& tolerance) {
  const Index n = p.n(), m = p.m();
  const Vector &x = point.x, &w = point.multipliers;
  Vector products(3 * n + m);
  double *values = products.data(), *Px = values + n + m, *Aty = Px + n;
  std::copy_n(x.data(), n, values);
  p.A->times(x.data(), values + n);
  p.P->times(x.data(), Px);
  p.A->transposed_times(w.data() + n, Aty);
  const double x_norm = x.lpNorm<1>(), unit = 0.5 * kEpsilon * (n + m + 4);
  const double row_error = p.A->product_error(x_norm, largest(x));
  const double Px_error = p.P->product_error(x_norm, largest(x));
  const double Aty_error = kEpsilon * (m + 4) * p.A->largest_entry() * w.tail(m).lpNorm<1>();

  // A margin is how far inside the tolerance a residual certainly is.
  const double relative = tolerance.relative;
  double primal = 0, dual = 0, row_margin = kInfinity, dual_margin = kInfinity;
  double support = 0, terms = 0, quadratic = 0, linear = 0;
#pragma omp simd reduction(max : primal) reduction(min : row_margin) reduction(+ : support, terms)
  for (Index k = 0; k < n + m; ++k) {
    const double lower = p.lower.data()[k], upper = p.upper.data()[k], multiplier = w.data()[k];
    const double below = lower - values[k], above = values[k] - upper,
                 violation = below > above ? below : above;
    const double bound = std::abs(below > above ? lower : upper);
    const double margin =
        relative * (bound < kInfinity ? bound : 0.0) - violation - (k < n ? 0.0 : row_error);
    const double term = multiplier * (multiplier > 0 ? upper : multiplier < 0 ? lower : 0.0);
    primal = violation > primal ? violation : primal;
    row_margin = margin < row_margin ? margin : row_margin;
    support += term;
    terms += std::abs(term);
  }
#pragma omp simd reduction(max : dual) reduction(min : dual_margin) \
    reduction(+ : quadratic, linear, terms)
  for (Index j = 0; j < n; ++j) {
    const double q = p.q.data()[j], z = w.data()[j], own = x.data()[j];
    const double residual = std::abs(Px[j] + q + Aty[j] + z), curved = std::abs(Px[j]) - Px_error;
    const double error = 2 * Px_error + Aty_error + 4 * kEpsilon * (std::abs(q) + std::abs(z));
    const double margin =
        relative * (std::abs(q) > curved ? std::abs(q) : curved) - residual - error;
    dual = residual > dual ? residual : dual;
    dual_margin = margin < dual_margin ? margin : dual_margin;
    quadratic += own * Px[j];
    linear += own * q;
    terms += std::abs(own) * (std::abs(Px[j]) + std::abs(q));
  }
  if (!all_finite(products)) return kNotFinite;
  Optimality a{{0, primal, dual, 0},
               terms,
               row_margin >= -tolerance.absolute,
               dual_margin >= -tolerance.absolute};
  a.objective = 0.5 * quadratic + linear;
  a.gap = quadratic + linear + support;
  const double error = unit * a.gap_terms + x_norm * Px_error;
  const double size = std::max(std::abs(quadratic), std::abs(linear)) - error;
  a.gap_closed = std::abs(a.gap) + error <= tolerance.absolute + relative * size;
  return a;
}

// The largest magnitudes of x and of y that any single constraint or cost can explain.
struct MagnitudeCap {
  double x = 0, y = 0;
};

MagnitudeCap magnitude_cap(const Problem& p, const Vector& multipliers) {
  // A bound counts only if it excludes zero or has a nonzero multiplier.
  const auto finite_size = [&](Index k) {
    return std::max({0.0, p.lower[k], -p.upper[k], std::abs(p.active_bound(k, multipliers[k]))});
  };
  MagnitudeCap cap;
  double least_entry = 1;
  const double cost = largest(p.q);
  for (Index j = 0; j < p.n(); ++j) cap.x = std::max(cap.x, finite_size(j));
  for (Index i = 0; i < p.m(); ++i) {
    double least = kInfinity;
    if (!p.A->is_operator())
      p.A->for_each_in_row(i, [&](Index, double v) { least = std::min(least, std::abs(v)); });
    else if (p.A->norms().rows[i] > 0)
      least = p.A->norms().rows[i];
    cap.x = std::max(cap.x, finite_size(p.n() + i) / least);
    least_entry = std::min(least_entry, least);
  }
  for (double curvature : p.P->diagonal())
    if (curvature > 0) cap.x = std::max(cap.x, cost / curvature);
  cap.y = (cost + p.P->largest_entry() * cap.x) / least_entry;
  return cap;
}

// A compensated sum, with the sizes that its relative tolerance is based on.
struct TermSum {
  CompensatedSum sum;
  double terms = 0, size = 0, count = 0;
  double net = 0;  // the size of the terms that cannot cancel

  void add(double coefficient, double variable, double cap) {
    sum.add_product(coefficient, variable);
    terms += std::abs(coefficient * variable);
    count += coefficient * variable != 0;
    size += std::abs(coefficient) * std::min(kCancellingFraction * std::abs(variable), cap);
  }

  // `largest` is that of the vector that was multiplied.
  void add(const OperatorProduct& product, Index i, double largest, double cap) {
    sum.add(product.value[i]);
    terms += product.magnitude[i];
    count += 1;
    if (largest > 0) size += product.magnitude[i] * std::min(kCancellingFraction, cap / largest);
  }
};

Optimality assess_compensated(const Problem& p, const Point& point, const Tolerance& tolerance,
                              bool exact) {
  const Index n = p.n(), m = p.m();
  const Vector &x = point.x, &w = point.multipliers;
  const MagnitudeCap cap = exact                    ? MagnitudeCap{kInfinity, kInfinity}
                           : tolerance.relative > 0 ? magnitude_cap(p, w)
                                                    : MagnitudeCap{};
  bool is_near_rounding = true, is_ruled_out = false;
  const auto allowed = [&](const TermSum& sum, double net) {
    return tolerance.absolute + tolerance.relative * std::max(net, sum.size);
  };
  const auto passes = [&](double residual, const TermSum& sum, double net) {
    return residual + kMargin * sum.terms * std::sqrt(sum.count) <= allowed(sum, net);
  };
  const auto within = [&](double residual, const TermSum& sum, double net) {
    if (passes(residual, sum, net)) return true;
    is_near_rounding &= residual <= kNearRounding * kEpsilon * sum.terms;
    is_ruled_out |= kEpsilon * sum.terms > kRuledOut * allowed(sum, net);
    return false;
  };
  const auto is_cancelling = [&](double residual, double net) {
    return residual > kCancellationRatio * (tolerance.absolute + tolerance.relative * net);
  };
  Optimality a{{0, 0, 0, 0}, 0, true, true, false};
  std::vector<TermSum> dual(n);
  TermSum gap;
  CompensatedSum quadratic, linear;
  const OperatorProduct whole_Px(*p.P, false, x.data()), Ax(*p.A, false, x.data()),
      Aty(*p.A, true, w.data() + n);
  const double x_size = largest(x), y_size = largest(w.tail(m));
  for (Index j = 0; j < n; ++j) {
    TermSum Px;
    whole_Px ? Px.add(whole_Px, j, x_size, cap.x)
             : p.P->for_each_in_row(j, [&](Index k, double v) { Px.add(v, x[k], cap.x); });
    dual[j] = Px;
    quadratic.add_product(x[j], Px.sum);
    linear.add_product(x[j], p.q[j]);
    gap.sum.add_product(x[j], Px.sum);
    gap.add(p.q[j], x[j], cap.x);
    gap.terms += std::abs(x[j] * Px.sum.value());
    if (std::abs(x[j]) * kCancellingFraction <= cap.x)
      a.gap_rounding += kEpsilon * std::abs(x[j]) * Px.size / kCancellingFraction;
    gap.count += x[j] * Px.terms != 0 && p.q[j] == 0;
    dual[j].net = std::max(std::abs(Px.sum.value()), std::abs(p.q[j]));
    dual[j].sum.add(p.q[j]);
    dual[j].add(1, w[j], cap.y);
    if (Aty) dual[j].add(Aty, j, y_size, cap.y);
  }
  for (Index k = 0; k < n + m; ++k) {
    TermSum value{k < n ? x[k] : 0.0};
    if (k >= n)
      Ax ? value.add(Ax, k - n, x_size, cap.x)
         : p.A->for_each_in_row(k - n, [&](Index j, double v) { value.add(v, x[j], cap.x); });
    for (const double sign : {-1.0, 1.0}) {
      const double bound = p.active_bound(k, sign);
      if (std::isinf(bound)) continue;
      const double violation = sign * value.sum.minus(bound);
      a.primal = std::max(a.primal, violation);
      a.feasible &= within(violation, value, std::abs(bound));
      a.relies_on_cancellation |= is_cancelling(violation, std::abs(bound));
    }
    if (w[k] == 0) continue;
    gap.add(p.active_bound(k, w[k]), w[k], cap.y);
    a.gap_terms += std::abs(w[k]) * value.terms;
    if (k >= n && !Aty)
      p.A->for_each_in_row(k - n, [&](Index j, double v) { dual[j].add(v, w[k], cap.y); });
  }
  for (const TermSum& entry : dual) {
    const double residual = std::abs(entry.sum.value());
    a.dual = std::max(a.dual, residual);
    a.stationary &= within(residual, entry, entry.net);
    a.relies_on_cancellation |= is_cancelling(residual, entry.net);
  }
  a.objective = 0.5 * quadratic.value() + linear.value();
  a.gap = gap.sum.value();
  a.gap_terms += gap.terms;
  a.is_limited_by_rounding =
      is_near_rounding && is_ruled_out &&
      std::abs(a.gap) <= std::max(allowed(gap, 0), kNearRounding * kEpsilon * a.gap_terms);
  a.gap_closed =
      passes(std::abs(a.gap), gap, std::max(std::abs(quadratic.value()), std::abs(linear.value())));
  a.gap_beyond_precision = !a.gap_closed && tolerance.relative == 0 && !passes(0, gap, 0);
  return a;
}

}  // namespace

Optimality assess_quickly(const Problem& problem, const Point& point, const Tolerance& tolerance) {
  assert(point.x.size() == problem.n() && point.multipliers.size() == problem.size());
  if (!point.is_finite()) return kNotFinite;
  const Optimality a = assess_in_double(problem, point, tolerance);
  // Overflow, or a multiplier on an absent bound.
  if (!std::isfinite(a.gap_terms + a.primal + a.dual))
    return {{a.objective, a.primal, a.dual, kInfinity}};
  return a;
}

Optimality assess(const Problem& problem, const Point& point, const Tolerance& tolerance,
                  bool exact) {
  const Optimality a = assess_quickly(problem, point, tolerance);
  return a.solved() || a.gap == kInfinity ? a
                                          : assess_compensated(problem, point, tolerance, exact);
}

}  // namespace lagrangian
