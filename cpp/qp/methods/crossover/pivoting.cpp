#include "qp/methods/crossover/pivoting.hpp"

namespace lagrangian {
namespace {

// A smaller entry of the tableau blocks nothing, since it may be rounding.
constexpr double kLeastPrimalPivot = 1e-9, kLeastDualPivot = 1e-6;

// A variable would block a step after `slack` / `rate`.
struct Blocker {
  int index;
  double slack, rate, tolerance;
};

// Returns null if the whole `step` can be taken, and otherwise shortens it.
const Blocker* harris_ratio_test(const std::vector<Blocker>& blockers, double& step) {
  double longest = step;
  for (const Blocker& b : blockers)
    longest = std::min(longest, std::max(0.0, b.slack + b.tolerance) / b.rate);
  if (longest == step) return nullptr;
  const Blocker* best = nullptr;
  for (const Blocker& b : blockers)
    if (std::max(0.0, b.slack) / b.rate <= longest && (!best || b.rate > best->rate)) best = &b;
  if (best) step = std::max(0.0, best->slack) / best->rate;
  return best;
}

}  // namespace

PrimalTolerance PrimalTolerance::of(const Basis& basis, double level) {
  double size = 0;
  for (const int k : basis.basic()) size = std::max(size, std::abs(basis.values[k]));
  return {level, std::min(4 * kEpsilon * size, 1e4 * level + 1e-6)};
}

bool Pivoting::move_primal(int k, double direction, double limit,
                           const PrimalTolerance& tolerance) {
  Vector& values = basis_.values;
  basis_.column(k, column_);
  // The bound that the basic variable at position i moves towards, at this rate.
  const auto bound_ahead = [&](int i, double rate) {
    const int j = basis_.basic()[i];
    const double behind = p_.active_bound(j, -rate), ahead = p_.active_bound(j, rate),
                 sign = rate > 0 ? 1 : -1;
    if (sign * (behind - values[j]) > tolerance.at(behind)) return behind;
    return sign * (values[j] - ahead) > tolerance.at(ahead) ? sign * kInfinity : ahead;
  };
  std::vector<Blocker> blockers;
  for (int i = 0; i < column_.size(); ++i) {
    const double rate = -direction * column_[i];
    if (!(std::abs(rate) > kLeastPrimalPivot)) continue;
    if (const double bound = bound_ahead(i, rate); std::isfinite(bound))
      blockers.push_back({i, (rate > 0 ? 1 : -1) * (bound - values[basis_.basic()[i]]),
                          std::abs(rate), 0.5 * tolerance.at(bound)});
  }
  double step = direction * (limit - values[k]);
  const Blocker* blocker = harris_ratio_test(blockers, step);
  if (!(step < kInfinity)) return false;
  const double bound =
      blocker ? bound_ahead(blocker->index, -direction * column_[blocker->index]) : 0;
  for (int i = 0; step > 0 && i < column_.size(); ++i)
    if (column_[i] != 0) values[basis_.basic()[i]] -= direction * step * column_[i];
  values[k] = blocker ? values[k] + direction * step : limit;
  if (!blocker) return true;
  values[basis_.basic()[blocker->index]] = bound;
  basis_.exchange(blocker->index, k, column_);
  return true;
}

void Pivoting::move_dual(int k, Vector& reduced, double tolerance) {
  const int position = basis_.position(k);
  const double direction = reduced[k] > 0 ? 1 : -1;
  basis_.row(position, row_);
  std::vector<Blocker> blockers;
  for (int j = 0; j < row_.size(); ++j) {
    const double rate = -direction * row_[j];
    // A reduced cost may be positive only at the lower bound, and negative only at the upper.
    if (!(std::abs(rate) > kLeastDualPivot) || basis_.position(j) >= 0 ||
        basis_.values[j] == p_.active_bound(j, -rate))
      continue;
    blockers.push_back({j, rate > 0 ? -reduced[j] : reduced[j], std::abs(rate), tolerance});
  }
  double step = std::abs(reduced[k]);
  const Blocker* blocker = harris_ratio_test(blockers, step);
  for (int j = 0; step > 0 && j < row_.size(); ++j)
    if (row_[j] != 0 && basis_.position(j) < 0) reduced[j] -= direction * step * row_[j];
  reduced[k] -= direction * step;
  if (!blocker) return;
  reduced[blocker->index] = 0;
  basis_.column(blocker->index, column_);
  if (std::abs(column_[position]) > 0.5 * blocker->rate)
    basis_.exchange(position, blocker->index, column_);
}

}  // namespace lagrangian
