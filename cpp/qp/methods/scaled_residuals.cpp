#include "qp/methods/scaled_residuals.hpp"

#include "qp/verify/certificate.hpp"
#include "qp/verify/gap.hpp"

namespace lagrangian {
namespace {

// On data in tiny units nearly any point meets eps_abs. So methods go on until the equilibrated
// problem is solved as well, to this multiple of the tolerance.
constexpr double kScaledSlack = 1e3;
// Stands in for a tolerance of zero, so that ratios to it stay finite.
constexpr double kLeastAllowed = 1e-100;
// A direction with a relative residual below this is tested as a certificate. If it fails, it still
// suggests divergence.
constexpr double kNearCertificate = 1e-6;
// Krylov steps leave more noise in a direction, and are slowest on a problem that has no solution.
constexpr double kNearInexactCertificate = 1e-4;

}  // namespace

ScaledResiduals::ScaledResiduals(const Workspace& workspace, QpIncumbent& incumbent)
    : backward_error(workspace.scaled),
      p_(workspace.scaled),
      scaling_(workspace.scaling),
      kkt_(workspace.kkt),
      incumbent_(incumbent) {
  const Index n = p_.n();
  const double absolute = incumbent.tolerance().absolute, relative = incumbent.tolerance().relative;
  const double ceiling = kScaledSlack * std::max(absolute, relative);
  double objective = std::max(largest(p_.q), p_.P->largest_entry());
  if (objective == 0) objective = kInfinity;
  const auto limited = [&](double tolerance, double size) {
    return std::max(kLeastAllowed, std::min(tolerance, ceiling * size));
  };
  fixed_primal_.resize(p_.size());
  fixed_dual_.resize(n);
  for (Index k = 0; k < p_.size(); ++k) {
    const double bound = p_.is_free(k) ? 0 : std::min(std::abs(p_.lower[k]), std::abs(p_.upper[k]));
    fixed_primal_[k] = limited(absolute / scaling_.unit[k], 1) + relative * bound;
    if (k < n) fixed_dual_[k] = limited(absolute * scaling_.cost * scaling_.unit[k], objective);
  }
  fixed_gap_ = limited(absolute * scaling_.cost, objective);
  for (Vector* v : {&Px, &Aty_plus_z, &scratch_}) v->resize(n);
  allowed.resize(p_.size());
}

void ScaledResiduals::compute(const Point& point) {
  assert(point.x.size() == p_.n() && point.multipliers.size() == p_.size());
  const Index n = p_.n(), m = p_.m();
  const Vector &x = point.x, &w = point.multipliers;
  p_.evaluate(x.data(), values);
  p_.P->times(x.data(), Px.data());
  p_.A->transposed_times(w.data() + n, Aty_plus_z.data());
  Aty_plus_z += w.head(n);
  dual_residual = Px + p_.q + Aty_plus_z;

  // Equilibrated entries are near one, so the iterates' sizes stand for those of the terms.
  const double relative = incumbent_.tolerance().relative,
               cancelling = relative * kCancellingFraction;
  const double x_size = relative > 0 ? largest(x) : 0, w_size = relative > 0 ? largest(w) : 0;
  allowed.head(n).array() = fixed_dual_.array() +
                            relative * p_.q.array().abs().max(Px.array().abs()) +
                            cancelling * (w_size + p_.P->largest_entry() * x_size);
  allowed.tail(m).array() = fixed_primal_.tail(m).array() + cancelling * x_size;
  allowed_bound = fixed_primal_.head(n);
  const auto violation = (p_.lower - values).cwiseMax(values - p_.upper).cwiseMax(0.0);
  primal_norm = largest(violation);
  dual_norm = largest(dual_residual);
  primal_ratio = std::max(largest(violation.head(n).cwiseQuotient(allowed_bound)),
                          largest(violation.tail(m).cwiseQuotient(allowed.tail(m))));
  dual_ratio = largest(dual_residual.cwiseQuotient(allowed.head(n)));

  double support = 0, terms = x.cwiseAbs().dot(Px.cwiseAbs() + p_.q.cwiseAbs());
  const double *lower = p_.lower.data(), *upper = p_.upper.data(), *multiplier = w.data();
#pragma omp simd reduction(+ : support, terms)
  for (Index k = 0; k < n + m; ++k) {
    const double low = lower[k], high = upper[k], bound = multiplier[k] > 0 ? high : low;
    const double term = multiplier[k] * (std::abs(bound) < kInfinity ? bound : 0.0);
    support += term;
    terms += std::abs(term);
  }
  const double quadratic = x.dot(Px), linear = x.dot(p_.q);
  allowed_gap = fixed_gap_ + relative * std::max(std::abs(quadratic), std::abs(linear)) +
                (cancelling + kRoundingGap) * terms;
  if (primal_ratio <= 1 && dual_ratio <= 1)
    allowed_gap += 0.1 * kEpsilon * w.tail(m).lpNorm<1>() * largest(x);
  gap_ratio = std::abs(quadratic + linear + support) / allowed_gap;
  if (!std::isfinite(gap_ratio) || !all_finite(dual_residual) || !all_finite(values))
    primal_ratio = dual_ratio = gap_ratio = kInfinity;
}

bool ScaledResiduals::has_converged(const Point& point, double max_ratio) {
  compute(point);
  if (residual_ratio() <= max_ratio && accept(point)) return true;
  if (residual_ratio() < incumbent_.best_ratio())
    incumbent_.offer(scaling_.unscale(point), residual_ratio());
  return false;
}

double ScaledResiduals::infeasibility_defect(const Vector& change) {
  const Index n = p_.n();
  Vector& w = scratch_values_;
  w.resize(p_.size());
  for (Index k = n; k < p_.size(); ++k) w[k] = p_.admissible(k, change[k]);
  p_.A->transposed_times(w.data() + n, scratch_.data());
  double support = 0, defect = 0;
  for (Index j = 0; j < n; ++j) {
    w[j] = p_.admissible(j, -scratch_[j]);
    defect = std::max(defect, std::abs(w[j] + scratch_[j]));
  }
  for (Index k = 0; k < p_.size(); ++k) support += w[k] * p_.active_bound(k, w[k]);
  return support < 0 ? defect / std::min(largest(w), -1e3 * support) : kInfinity;
}

double ScaledResiduals::ray_defect(const Vector& ray) {
  const double slope = p_.q.dot(ray);
  if (!(slope < 0)) return kInfinity;
  p_.evaluate(ray.data(), scratch_values_);
  p_.P->times(ray.data(), scratch_.data());
  double defect = p_.P->nonzeros() ? largest(scratch_) / std::min(1.0, p_.P->largest_entry()) : 0;
  for (Index k = 0; k < p_.size(); ++k)
    if (const double move = scratch_values_[k]; std::isfinite(p_.active_bound(k, move)))
      defect = std::max(defect, std::abs(move));
  return defect / std::min(largest(ray), -1e3 * slope / largest(p_.q));
}

std::optional<Status> ScaledResiduals::check_certificates(const Vector& multiplier_change,
                                                          const Vector& x_change,
                                                          bool stop_on_divergence) {
  const double near = kkt_.is_iterative() ? kNearInexactCertificate : kNearCertificate;
  bool near_certificate = false;
  if (primal_ratio > 1 && infeasibility_defect(multiplier_change) < near) {
    if (proves_infeasible(multiplier_change)) return Status::primal_infeasible;
    near_certificate = true;
  }
  if (dual_ratio > 1 && ray_defect(x_change) < near) {
    if (proves_ray(x_change)) return Status::diverged;
    near_certificate = true;
  }
  if (near_certificate && stop_on_divergence) return Status::diverged;
  return std::nullopt;
}

bool ScaledResiduals::proves_infeasible(const Vector& multipliers, double strictness) {
  return incumbent_.accept_noisy_infeasible(multipliers, strictness, &scaling_.unit);
}

bool ScaledResiduals::proves_ray(const Vector& ray, double strictness) {
  return accepted_after_thresholding(ray, [&](const Vector& candidate) {
    return incumbent_.accept_ray(candidate.cwiseProduct(scaling_.unit.head(p_.n())), strictness);
  });
}

void ScaledResiduals::report(const char* method, const Point& point) {
  if (monitor().observed()) incumbent_.report(method, scaling_.unscale(point));
}

}  // namespace lagrangian
