#include "qp/transform/correction.hpp"

namespace lagrangian {
namespace {

// A primal error is magnified to this size. That leaves six digits above the tolerance, and room
// for a correction that is far larger than the error.
constexpr double kMagnifiedError = 1e-3, kCorrectionTolerance = 1e-9;
// The primal extent is at least this in the correction's units. The interior method drifts about
// this far along an unbounded optimal face.
constexpr double kMagnifiedExtent = 100;
// Dual residuals below this fraction of their rounding allowance are not corrected.
constexpr double kIgnored = 0.25;
// A multiplier this many times the dual error will keep its sign, so its bound stays active.
constexpr double kStronglyActiveRatio = 1e3;
// A bound within this fraction of the primal extent is active, however small its multiplier.
constexpr double kActiveRelativeSlack = 1e-10;
// A correction has worked if it divides its error by this much.
constexpr double kLeastImprovement = 10;
// Errors that show x to be wrong. The first is relative to the extents. The second limits
// `worst_dual_ratio`, and is about a hundredth of the terms of that variable's dual equation.
constexpr double kGrossError = 1e-4, kGrossErrorRatio = 1e10;

double power_of_two_near(double v) { return std::exp2(std::ilogb(clip(v, 1e-150, 1e150))); }

// out += z + A'y
void add_normals(const Problem& p, const Vector& multipliers, Vector& out) {
  out += multipliers.head(p.n());
  p.A->add_transposed_times(multipliers.data() + p.n(), out.data());
}

}  // namespace

PointErrors::PointErrors(const Problem& p, Point own)
    : point(std::move(own)), sums(p), active(p.size()), complementary(point) {
  const Vector& w = point.multipliers;
  const bool finite = sums.measure(point, true) < kInfinity;
  // If every bound is active, the distances to the bounds give no scale, so use ‖(x, Ax)‖∞.
  const double size = largest(sums.values);
  primal_extent = sums.primal_extent > kActiveRelativeSlack * size ? sums.primal_extent : size;
  for (Index k = 0; k < p.size(); ++k)
    primal_extent = std::max(primal_extent, sums.primal_residual(k, 0));
  if (primal_extent == 0) primal_extent = 1;
  dual_extent = std::max({sums.dual_extent, largest(sums.dual), kLeastPositive});

  Vector residual = sums.dual;
  for (Index k = 0; k < p.size(); ++k) {
    const double rounding = sums.primal_allowed[k], distance = sums.primal_residual(k, w[k]);
    const bool is_active =
        w[k] != 0 && (distance - rounding) / primal_extent <
                         std::max(std::abs(w[k]) / dual_extent, kActiveRelativeSlack);
    active[k] = p.is_equality(k) ? 1 : !is_active ? 0 : w[k] > 0 ? 1 : -1;
    const double error = active[k] ? distance : sums.primal_residual(k, 0);
    if (error > rounding) primal = std::max(primal, error);
    if (active[k] && k < p.n()) complementary.x[k] = p.active_bound(k, active[k]);
    if (!active[k]) complementary.multipliers[k] = 0;
  }
  add_normals(p, complementary.multipliers - w, residual);
  const Array error_ratio = residual.array().abs() / sums.dual_allowed.array();
  dual = largest((error_ratio > 1).select(residual, 0.0));
  worst_dual_ratio = (p.q.array() != 0).select(error_ratio, 0.0).maxCoeff();
  if (!finite) primal = dual = kNaN;
}

bool PointErrors::improves_on(const PointErrors& before, bool of_dual) const {
  return kLeastImprovement * (of_dual ? dual : primal) < (of_dual ? before.dual : before.primal);
}

// The error that a correction does not magnify is only as small as a cold solve leaves it, so it
// may grow up to `kGrossError`.
bool PointErrors::is_worse_than(const PointErrors& before) const {
  return !(relative() <= std::max(kGrossError, before.relative()));
}

bool PointErrors::are_large() const {
  return !(relative() <= kGrossError && worst_dual_ratio <= kGrossErrorRatio);
}

Correction::Correction(const Problem& p, const PointErrors& errors, bool dual)
    : p_(p), correction_(p), origin_(errors.point) {
  shift_cost(errors, dual);
  choose_units(errors, dual);
  Vector rounding(p.m());
  const RowMagnitudes row_terms(*p.A, origin_.x);
  for (Index i = 0; i < p.m(); ++i) rounding[i] = kEpsilon * row_terms(i) / primal_unit_;
  // Equalities cannot be widened. The tolerance allows for them instead, and the cost is magnified
  // to match, so that the tolerance of the dual residual and the gap stays as fine.
  tolerance_ = {kCorrectionTolerance, kCorrectionTolerance, true};
  for (Index i = 0; i < p.m(); ++i)
    if (correction_.is_equality(p.n() + i))
      tolerance_.absolute = std::max(tolerance_.absolute, rounding[i]);
  dual_unit_ = power_of_two_near(dual_unit_ * kCorrectionTolerance / tolerance_.absolute);

  const Vector ones = Vector::Ones(p.n()), ratio = (primal_unit_ / dual_unit_) * ones;
  correction_.P = scaled(p.P, ratio.data(), ones.data());
  correction_.q /= dual_unit_;
  for (Vector* bound : {&correction_.lower, &correction_.upper})
    *bound = (*bound - errors.sums.values - errors.sums.tails) / primal_unit_;
  // The rounding of the data can make the rows conflict, so inequalities are widened by it.
  for (Index k = p.n(); k < p.size(); ++k) {
    if (correction_.is_equality(k)) continue;
    correction_.lower[k] -= rounding[k - p.n()];
    correction_.upper[k] += rounding[k - p.n()];
  }
  // A point that is feasible to rounding is taken as exactly so, or the held bounds could conflict.
  if (errors.primal > 0) return;
  for (Index k = 0; k < p.size(); ++k) {
    const bool held = correction_.is_equality(k);
    correction_.lower[k] = held ? 0 : std::min(correction_.lower[k], 0.0);
    correction_.upper[k] = held ? 0 : std::max(correction_.upper[k], 0.0);
  }
}

// The correction's cost is the gradient of the Lagrangian with only the equalities' multipliers. In
// a dual correction, strongly active bounds become equalities first.
void Correction::shift_cost(const PointErrors& errors, bool dual) {
  const BackwardError& sums = errors.sums;
  correction_.q =
      (sums.dual.array().abs() > kIgnored * sums.dual_allowed.array()).select(sums.dual, 0.0);
  for (Index k = 0; k < p_.size(); ++k) {
    double& w = origin_.multipliers[k];
    const bool strongly_active =
        dual && errors.active[k] && std::abs(w) > kStronglyActiveRatio * errors.dual;
    if (strongly_active) correction_.lower[k] = correction_.upper[k] = p_.active_bound(k, w);
    if (!correction_.is_equality(k)) w = 0;
  }
  add_normals(p_, origin_.multipliers - errors.point.multipliers, correction_.q);
}

void Correction::choose_units(const PointErrors& errors, bool dual) {
  // A dual error moves a variable until its curvature or a bound stops it.
  const Vector curvature = p_.P->diagonal().cwiseAbs();
  double move = errors.primal;
  for (Index j = 0; dual && j < p_.n(); ++j)
    if (const double dual_error = std::abs(correction_.q[j]); dual_error > 0)
      move = std::max(move, std::min(dual_error, errors.dual) / curvature[j]);
  primal_unit_ = power_of_two_near(std::min(move > 0 ? move / kMagnifiedError : kInfinity,
                                            errors.primal_extent / kMagnifiedExtent));
  const double dual_error =
      dual ? errors.dual : std::max(largest(correction_.q), errors.primal * largest(curvature));
  dual_unit_ = dual_error > 0 ? power_of_two_near(dual_error) : 1;
}

Point Correction::apply(const Point& step) const {
  Point point{origin_.x + primal_unit_ * step.x,
              origin_.multipliers + dual_unit_ * step.multipliers};
  for (Index k = 0; k < p_.size(); ++k) {
    double& w = point.multipliers[k];
    // A bound that was held, and whose multiplier has changed sign, is released.
    if (!p_.is_equality(k) && w * origin_.multipliers[k] < 0) w = 0;
  }
  return point;
}

}  // namespace lagrangian
