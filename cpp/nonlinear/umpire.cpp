#include "nonlinear/umpire.hpp"

#include "nonlinear/infeasibility.hpp"

namespace lagrangian {
namespace {

// A variable beyond this has a tiny derivative, so the aim is the change of f over its own size.
constexpr double kHugeVariable = 100;
// A multiplier and its distance may both be √tol and pass. The aim is one within this many tol.
constexpr double kDegenerate = 100;
// The shares of a row's terms, and of |f| per unit of x, that stand for their rounding.
constexpr double kRoundingShare = 1e-4;
// The gradient's change is measured over this share of x: a kink then earns little.
constexpr double kProbe = 1e-3;
// Iterates have run away after so many steps outwards, beyond this multiple of the start.
constexpr double kFar = 1e10, kBeyondAnything = 1e50;
constexpr int kFarSteps = 10;

// Among feasible points the lowest is best, until one is nearly optimal.
bool is_better(const Standing& a, const Standing& b) {
  constexpr double kNearly = 1e3;
  if (std::min(a.excess, b.excess) <= kNearly) return a.excess < b.excess;
  if (std::max(a.primal_excess, b.primal_excess) <= kNearly) return a.objective <= b.objective;
  return a.primal_excess < b.primal_excess;
}

}  // namespace

Umpire::Umpire(PreparedProgram& program, const Estimate& start, double tolerance, Monitor& monitor)
    : p_(program),
      tolerance_(std::max(tolerance, 1e-100)),
      monitor_(monitor),
      far_(kFar * std::max(1.0, largest(start.site.x))) {
  for (const Vector* bounds : {&p_.lower, &p_.upper})
    for (const double bound : *bounds)
      if (std::isfinite(bound)) far_ = std::max(far_, 1e3 * std::abs(bound));
  keep(start.site, start.y);
}

void Umpire::keep(const Site& site, const Vector& y) {
  best_standing_ = assess(site, y);
  best_ = {site, y};
}

Standing Umpire::assess(const Site& site, const Vector& given_y, const Vector* noise) const {
  const Index n = p_.n, m = p_.m();
  Standing s{Vector::Zero(n + m), site.f / p_.cost, 0, 0, 0, 0, 0, 0};
  double aim = 0;
  // One is `p_.cost` in the caller's units, and the aim is to pass in the scaled ones as well.
  const auto note = [&](double error, double size) {
    s.excess = std::max(s.excess, error / std::max(size, p_.cost) / tolerance_);
    aim = std::max(aim, error / std::max(size, 1.0) / tolerance_);
  };
  const auto note_pair = [&](double force, double distance, double extent) {
    s.complementarity = std::max(s.complementarity, force * distance / p_.cost);
    note(force * distance, force * extent);
    aim = std::max(aim,
                   std::min(force, distance / std::max(1.0, extent)) / (kDegenerate * tolerance_));
  };
  Vector y(m);
  for (Index i = 0, k = n; i < m; ++i, ++k) {
    const double nearest = clip(site.c[i], p_.lower[k], p_.upper[k]),
                 violation = std::abs(site.c[i] - nearest);
    y[i] = p_.admissible(k, given_y[i]);
    s.multipliers[k] = y[i] * p_.row_scale[i] / p_.cost;
    s.primal = std::max(s.primal, violation / p_.row_scale[i]);
    s.primal_excess = std::max(
        s.primal_excess, violation / std::max(p_.row_scale[i], std::abs(nearest)) / tolerance_);
    aim = std::max(aim, violation / std::max(1.0, std::abs(nearest)) / tolerance_);
    if (const double bound = p_.pressed_bound(k, y[i]); y[i] != 0 && bound != nearest)
      note_pair(std::abs(y[i]), std::abs(bound - nearest),
                std::max(std::abs(bound),
                         kRoundingShare * site.jacobian->row_magnitude(i, site.x.data())));
  }
  const Vector residual = site.lagrangian_gradient(y);
  // Multipliers that run away, beyond anything in the gradient, earn nothing.
  const Vector forces = site.jacobian->transposed_magnitudes(y).cwiseMin(largest(site.gradient));
  for (Index j = 0; j < n; ++j) {
    const double force = std::abs(residual[j]), bound = p_.pressed_bound(j, -residual[j]);
    const double distance = std::abs(bound - site.x[j]), reach = std::max(1.0, std::abs(site.x[j]));
    const double size = std::max({std::abs(site.gradient[j]), forces[j], noise ? (*noise)[j] : 0});
    // The bound takes the residual up if it is near enough for that to be the smaller error.
    if (force > 0 &&
        distance / reach < std::min(1.0, std::max(force / std::max(1.0, size), tolerance_))) {
      s.multipliers[j] = -residual[j] / p_.cost;
      note_pair(force, distance, std::abs(bound));
      continue;
    }
    s.dual = std::max(s.dual, force / p_.cost);
    note(force, size);
    aim = std::max(aim, force * reach / kHugeVariable /
                            std::max({1.0, std::abs(site.f), size * reach}) / tolerance_);
  }
  s.excess =
      all_finite(residual) && all_finite(y) ? std::max(s.excess, s.primal_excess) : kInfinity;
  s.aim_excess = std::max(aim, s.excess);
  return s;
}

// An entry of the gradient passes if a move of x by tol × its size would change it as much.
bool Umpire::best_is_solved() {
  if (best_standing_.excess <= 1 || best_standing_.primal_excess > 1)
    return best_standing_.excess <= 1;
  const Site& site = best_.site;
  std::optional<Site> probe = p_.evaluate(nudged(p_, site.x, kProbe));
  if (!probe || !p_.differentiate(*probe)) return false;
  const Array change =
      (probe->lagrangian_gradient(best_.y) - site.lagrangian_gradient(best_.y)).array().abs() /
      kProbe;
  const Array rounding = kRoundingShare * std::abs(site.f) / site.x.array().abs().max(1.0);
  const Vector noise = change.max(rounding.min(10 * change));
  const Standing standing = assess(site, best_.y, &noise);
  if (standing.excess <= 1) best_standing_ = standing;
  return standing.excess <= 1;
}

bool Umpire::is_running_away(const Site& site) {
  const double size = largest(site.x);
  far_steps_ = size > far_ && size > last_size_ ? far_steps_ + 1 : 0;
  last_size_ = size;
  if (far_steps_ < kFarSteps && std::max(size, -site.f) < kBeyondAnything * far_) return false;
  const Vector violation = p_.violation(site.c);
  left_constraints_ = false;
  for (Index i = 0; i < p_.m(); ++i)
    left_constraints_ |= std::abs(violation[i]) >
                         1e-6 * std::max(1.0, site.jacobian->row_magnitude(i, site.x.data()));
  return true;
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
  if (assess(site, y).primal_excess <= 1 || !is_locally_infeasible(p_, site, y)) return false;
  keep(site, y / largest(y));
  return true;
}

}  // namespace lagrangian
