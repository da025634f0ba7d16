#include "qp/verify/gap.hpp"

namespace lagrangian {

bool round_to_close_gap(const Problem& p, const Optimality& optimality, double tolerance,
                        Point& point) {
  const double gap = optimality.gap;
  if (!(std::abs(gap) <= kRoundingGap * optimality.gap_terms) || p.has_operator()) return false;
  const Index n = p.n();
  const double margin = 0.5 * (tolerance - std::max(optimality.primal, optimality.dual));
  double *chosen = nullptr, chosen_value = 0, least_gap = 0.9 * std::abs(gap);
  // A unit change of `entry` moves the gap by `slope`, and other residuals by at
  // most `sensitivity`.
  const auto consider = [&](double& entry, double slope, double sensitivity, double lower,
                            double upper) {
    if (slope == 0 || margin <= 0) return;
    const double change = clip(-gap / slope, -margin / sensitivity, margin / sensitivity);
    const double value = clip(entry + change, lower, upper);
    const double new_gap = std::abs(gap + slope * (value - entry));
    if (new_gap >= least_gap || std::abs(value - entry) * sensitivity > 1.5 * margin) return;
    chosen = &entry;
    chosen_value = value;
    least_gap = new_gap;
  };
  Vector sensitivity = Vector::Zero(p.size()), Px(n);
  p.A->for_each([&](Index i, Index j, double v) {
    sensitivity[n + i] = std::max(sensitivity[n + i], std::abs(v));
    sensitivity[j] = std::max(sensitivity[j], std::abs(v));
  });
  p.P->for_each(
      [&](Index j, Index, double v) { sensitivity[j] = std::max(sensitivity[j], std::abs(v)); });
  p.P->times(point.x.data(), Px.data());
  for (Index k = 0; k < p.size(); ++k) {
    double& w = point.multipliers[k];
    if (p.is_equality(k))
      consider(w, p.lower[k], k < n ? 1 : sensitivity[k], -kInfinity, kInfinity);
    else
      consider(w, p.active_bound(k, w), k < n ? 1 : sensitivity[k], w > 0 ? 0 : -kInfinity,
               w > 0 ? kInfinity : 0);
  }
  for (Index j = 0; j < n; ++j)
    consider(point.x[j], 2 * Px[j] + p.q[j], sensitivity[j], p.lower[j], p.upper[j]);
  if (chosen) *chosen = chosen_value;
  return chosen != nullptr;
}

}  // namespace lagrangian
