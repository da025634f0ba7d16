#include "nonlinear/umpire.hpp"

namespace lagrangian {
namespace {

// The share of |f| per unit of x that counts towards the gradient's size, for f's rounding.
constexpr double kObjectiveShare = 1e-4;
constexpr double kHugeVariable = 100;
// Iterates have run away after so many steps outwards, beyond this multiple of the start.
constexpr double kFar = 1e10, kBeyondAnything = 1e50;
constexpr int kFarSteps = 10;
// A violation is stationary if no more than this share of it can be removed to first order.
constexpr double kRemovableShare = 1e-4;

// Among feasible points the lowest is best, until one is nearly optimal.
bool is_better(const Standing& a, const Standing& b) {
  constexpr double kNearly = 1e3;
  if (std::min(a.excess, b.excess) <= kNearly) return a.excess < b.excess;
  if (std::max(a.primal_excess, b.primal_excess) <= kNearly) return a.objective <= b.objective;
  return a.primal_excess < b.primal_excess;
}

}  // namespace

Umpire::Umpire(const PreparedProgram& program, const Estimate& start, double tolerance,
               Monitor& monitor)
    : p_(program),
      tolerance_(std::max(tolerance, 1e-100)),
      monitor_(monitor),
      far_(kFar * std::max(1.0, largest(start.site.x))) {
  keep(start.site, start.y);
}

void Umpire::keep(const Site& site, const Vector& y) {
  best_ = {site, y};
  best_standing_ = assess(site, y);
}

Standing Umpire::assess(const Site& site, const Vector& given_y) const {
  const Index n = p_.n, m = p_.m();
  Standing s{Vector::Zero(n + m), site.f / p_.cost, 0, 0, 0, 0, 0, 0};
  Vector y(m);
  double aim = 0;
  for (Index i = 0; i < m; ++i) {
    const Index k = n + i;
    const double nearest = clip(site.c[i], p_.lower[k], p_.upper[k]),
                 violation = std::abs(site.c[i] - nearest);
    y[i] = p_.admissible(k, given_y[i]);
    s.multipliers[k] = y[i] * p_.row_scale[i] / p_.cost;
    s.primal = std::max(s.primal, violation / p_.row_scale[i]);
    s.primal_excess = std::max(
        s.primal_excess, violation / std::max(p_.row_scale[i], std::abs(nearest)) / tolerance_);
    aim = std::max(aim, violation / std::max(1.0, std::abs(nearest)) / tolerance_);
    if (y[i] != 0)
      s.complementarity = std::max(s.complementarity, y[i] * (p_.pressed_bound(k, y[i]) - nearest));
  }
  const Vector residual = site.lagrangian_gradient(y);
  const double gradient = largest(site.gradient), rounding = kObjectiveShare * std::abs(site.f);
  const auto note = [&](double error, double size) {
    s.excess = std::max(s.excess, error / std::max(size, p_.cost) / tolerance_);
    aim = std::max(aim, error / std::max(size, 1.0) / tolerance_);
  };
  for (Index j = 0; j < n; ++j) {
    // The bound takes the residual up if it is near enough for that to be the smaller error.
    const double force = std::abs(residual[j]),
                 distance = std::abs(p_.pressed_bound(j, -residual[j]) - site.x[j]);
    const bool held = force > 0 && distance < std::min(1.0, std::max(force, tolerance_));
    if (held) {
      s.multipliers[j] = -residual[j] / p_.cost;
      s.complementarity = std::max(s.complementarity, force * distance);
    } else {
      s.dual = std::max(s.dual, force / p_.cost);
      const double reach = std::max(1.0, std::abs(site.x[j]));
      note(force, std::max(gradient, rounding / reach));
      // A huge variable has a tiny derivative. What counts is the change of f over its own size.
      if (reach > kHugeVariable)
        aim = std::max(aim, force * reach / kHugeVariable /
                                std::max({1.0, std::abs(site.f), gradient * reach}) / tolerance_);
    }
  }
  note(s.complementarity, std::max(gradient, rounding));
  s.complementarity /= p_.cost;
  s.excess =
      all_finite(residual) && all_finite(y) ? std::max(s.excess, s.primal_excess) : kInfinity;
  s.aim_excess = std::max(aim, s.excess);
  return s;
}

bool Umpire::is_running_away(const Site& site) {
  const double size = largest(site.x);
  far_steps_ = size > far_ && size > last_size_ ? far_steps_ + 1 : 0;
  last_size_ = size;
  left_constraints_ = largest(p_.violation(site.c)) > 1e-6 * std::max(1.0, size);
  return far_steps_ >= kFarSteps || size > kBeyondAnything * far_ ||
         site.f < -kBeyondAnything * far_;
}

std::optional<Status> Umpire::review(const char* method, const Site& site, const Vector& y) {
  const Standing s = assess(site, y);
  if (monitor_.observed())
    monitor_.report({method, monitor_.iterations(), s.objective, s.primal, s.dual,
                     s.complementarity, monitor_.seconds(), site.x, s.multipliers});
  const bool solved = s.aim_excess <= 1;
  if (solved || is_better(s, best_standing_)) {
    best_ = {site, y};
    best_standing_ = s;
  }
  if (solved) return Status::solved;
  if (is_running_away(site)) return Status::diverged;
  return std::nullopt;
}

bool Umpire::accept_infeasible(const Site& site, const Vector& y) {
  const Vector violation = p_.violation(site.c);
  if (assess(site, y).primal_excess <= 1 || !(y.dot(violation) > 0)) return false;
  Vector direction = y / largest(y);
  for (Index i = 0; i < p_.m(); ++i) direction[i] = p_.admissible(p_.n + i, direction[i]);
  const Vector slope = site.lagrangian_gradient(direction, 0);
  // What a move of x, by its own size, could remove of the violation to first order.
  const Vector reach = site.x.cwiseAbs().cwiseMax(1.0);
  double removable = 0, support = 0;
  for (Index j = 0; j < p_.n; ++j)
    if (slope[j] != 0)
      removable += std::abs(slope[j]) *
                   std::min(reach[j], std::abs(p_.pressed_bound(j, -slope[j]) - site.x[j]));
  for (Index i = 0; i < p_.m(); ++i)
    support += direction[i] * (site.c[i] - p_.pressed_bound(p_.n + i, direction[i]));
  if (!(removable <= kRemovableShare * support)) return false;
  keep(site, direction);
  return true;
}

}  // namespace lagrangian
