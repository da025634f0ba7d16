#include "qp/verify/certificate.hpp"

#include "core/compensated.hpp"

namespace lagrangian {
namespace {

// The relative residual allowed in a certificate's equations. That of Pd = 0 is tighter, since
// positive definite matrices of condition 1e10 are common.
constexpr double kRowDefect = 1e-10, kCurvatureDefect = 1e-13;
// The violation or descent proved must exceed the certificate's residual and
// rounding by this factor.
constexpr double kSafety = 1e3;

struct Terms {
  CompensatedSum sum;
  double magnitude = 0;

  void add(double a, double b) {
    sum.add_product(a, b);
    magnitude += std::abs(a * b);
  }
  double relative(double part) const { return part == 0 ? 0 : std::abs(part) / magnitude; }
  bool is_below(double level, double defect) const {
    return sum.value() < level - kSafety * (defect + kEpsilon) * magnitude;
  }
};

bool normalise(Vector& v) {
  const double size = largest(v);
  if (!all_finite(v) || size == 0) return false;
  v /= size;
  return true;
}

// `product` is M's with x, if M is an operator.
Terms row_terms(const DataMatrix& M, Index i, const Vector& x, const OperatorProduct& product) {
  if (product) return {product.value[i], product.magnitude[i]};
  Terms terms;
  M.for_each_in_row(i, [&](Index j, double v) { terms.add(v, x[j]); });
  return terms;
}

}  // namespace

std::optional<Vector> certify_infeasible(const Problem& p, Vector w, double violation) {
  assert(w.size() == p.size());
  const Index n = p.n();
  for (Index k = 0; k < p.size(); ++k) w[k] = k < n ? 0 : p.admissible(k, w[k]);
  if (!normalise(w)) return std::nullopt;
  std::vector<Terms> columns(n);
  const OperatorProduct Aty(*p.A, true, w.data() + n);
  for (Index j = 0; Aty && j < n; ++j) columns[j] = {Aty.value[j], Aty.magnitude[j]};
  for (Index i = 0; !Aty && i < p.m(); ++i)
    if (const double y = w[n + i]; y != 0)
      p.A->for_each_in_row(i, [&](Index j, double v) { columns[j].add(v, y); });
  double defect = 0;
  for (Index j = 0; j < n; ++j) {
    const double sum = columns[j].sum.value();
    // Leave a rounding-level (A'y)_j as a residual: as z_j it would multiply a possibly huge bound.
    w[j] = columns[j].relative(sum) < 16 * kEpsilon ? 0 : p.admissible(j, -sum);
    defect = std::max(defect, columns[j].relative(sum + w[j]));
  }
  Terms support;
  for (Index k = 0; k < p.size(); ++k) support.add(p.active_bound(k, w[k]), w[k]);
  if (defect <= kRowDefect && support.is_below(-violation, defect)) return w;
  return std::nullopt;
}

std::optional<Vector> certify_unbounded(const Problem& p, Vector ray, double descent) {
  assert(ray.size() == p.n());
  const Index n = p.n();
  const auto blocked = [&](Index k, double move) { return std::isfinite(p.active_bound(k, move)); };
  for (Index j = 0; j < n; ++j)
    if (blocked(j, ray[j])) ray[j] = 0;
  if (!normalise(ray)) return std::nullopt;
  Terms slope;
  for (Index j = 0; j < n; ++j) slope.add(p.q[j], ray[j]);
  double defect = 0;
  const OperatorProduct Ad(*p.A, false, ray.data()), Pd(*p.P, false, ray.data());
  for (Index i = 0; i < p.m() && defect <= kRowDefect; ++i) {
    const Terms row = row_terms(*p.A, i, ray, Ad);
    if (const double move = row.sum.value(); blocked(n + i, move))
      defect = std::max(defect, row.relative(move));
  }
  if (!(defect <= kRowDefect && slope.is_below(-descent, defect))) return std::nullopt;
  for (Index j = 0; j < n; ++j) {
    const Terms row = row_terms(*p.P, j, ray, Pd);
    if (!(row.relative(row.sum.value()) <= kCurvatureDefect)) return std::nullopt;
  }
  return ray;
}

bool accepted_after_thresholding(Vector candidate,
                                 const std::function<bool(const Vector&)>& accept) {
  const double size = largest(candidate);
  Index kept = -1;
  for (const double level : {0.0, 1e-13, 1e-10, 1e-7, 1e-4}) {
    candidate = (candidate.array().abs() > level * size).select(candidate, 0.0);
    const Index count = (candidate.array() != 0).count();
    if (count != kept && accept(candidate)) return true;
    kept = count;
  }
  return false;
}

}  // namespace lagrangian
