#include "nonlinear/infeasibility.hpp"

namespace lagrangian {
namespace {

// A violation is stationary if no more than this share of it can be removed to first order.
constexpr double kRemovableShare = 1e-4;
// An entry of J'y below this share of its terms is rows working against one another.
constexpr double kCancelled = 1e-3;
constexpr double kNudge = 1e-2;

}  // namespace

Vector nudged(const Program& p, const Vector& x, double share) {
  Vector result = x;
  const Vector probe = probe_vector(p.n);
  for (Index j = 0; j < p.n; ++j) {
    const double move = share * std::max(1.0, std::abs(x[j])) * (0.75 + 0.25 * probe[j]);
    result[j] += x[j] + move <= p.upper[j] && x[j] + move >= p.lower[j] ? move : -move;
  }
  return p.clipped(result);
}

bool is_locally_infeasible(Program& p, const Site& site, const Vector& given_y) {
  Vector y = given_y / largest(given_y);
  double support = 0;
  for (Index i = 0; i < p.m(); ++i) {
    y[i] = p.admissible(p.n + i, y[i]);
    support += y[i] * (site.c[i] - p.pressed_bound(p.n + i, y[i]));
  }
  const Vector slope = site.lagrangian_gradient(y, 0),
               terms = site.jacobian->transposed_magnitudes(y);
  Vector open = Vector::Zero(p.n);  // the slopes that are small without any row or bound opposing
  double removable = 0;
  for (Index j = 0; j < p.n; ++j) {
    if (slope[j] == 0) continue;
    const double room = std::abs(p.pressed_bound(j, -slope[j]) - site.x[j]),
                 reach = std::max(1.0, std::abs(site.x[j]));
    removable += std::abs(slope[j]) * std::min(reach, room);
    if (room > reach && std::abs(slope[j]) > kCancelled * terms[j]) open[j] = slope[j];
  }
  if (!(support > 0 && removable <= kRemovableShare * support)) return false;

  const auto weighted_violation = [&](const Site& at) {
    return y.cwiseAbs().dot(p.violation(at.c).cwiseAbs());
  };
  const auto lessens = [&](const Vector& x, double share) {
    const std::optional<Site> trial = p.evaluate(x);
    return trial && weighted_violation(*trial) < weighted_violation(site) - share * support &&
           p.violation(trial->c).lpNorm<1>() < p.violation(site.c).lpNorm<1>();
  };
  if (open.any())
    for (const double length : {1.0, 1e-2})
      if (lessens(site.x - length * support / open.squaredNorm() * open, 0.1 * length))
        return false;
  return !lessens(nudged(p, site.x, kNudge),
                  kRemovableShare * kNudge + kNudge * removable / support);
}

}  // namespace lagrangian
