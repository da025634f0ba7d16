#include "conic/admm/step.hpp"

namespace lagrangian {
namespace {

// Krylov steps start from the last solution, and reduce its residual by the first factor, or by the
// second once the penalties have changed.
constexpr double kKrylovReduction = 1e-2;
constexpr double kFreshReduction = 1e-8;
// σ, as a fraction of the penalties' level.
constexpr double kProximalWeight = 1e-6;
// τ's penalty is this many times the squared norm of de / dτ, so that τ moves slowly beside s.
constexpr double kTauInertia = 4;

}  // namespace

LinearStep::LinearStep(const ConicProblem& p, const ConicPenalties& penalties, LinearSolver solver,
                       Monitor& monitor)
    : problem_(p), penalties_(penalties), monitor_(monitor), b_(p.b), q_(p.q) {
  Sparse rows;
  rows.extent = p.n();
  for (int i = 0; i < p.m(); ++i) {
    const bool is_coupled = p.A->row_length(i) > 1;
    p.A->for_each_in_row(i, [&](Index j, double v) {
      is_coupled ? rows.push(j, v) : singles_.push_back({i, static_cast<int>(j), v, 0});
    });
    if (is_coupled) coupled_.push_back(i), rows.end_line();
  }
  kkt_.emplace(p.P, make_shared_matrix(DataMatrix::from_rows(std::move(rows), false)), monitor,
               solver);
  shift_ = rhs_ = solution_ = slope_solution_ = Vector::Zero(p.n() + length(coupled_));
}

void LinearStep::move_origin(const Vector& origin) {
  problem_.A->times(origin.data(), b_.data());
  problem_.P->times(origin.data(), q_.data());
  b_ = problem_.b - b_;
  q_ += problem_.q;
  for (Vector* start : {&solution_, &slope_solution_}) start->head(problem_.n()).setZero();
}

void LinearStep::factor() {
  const Index n = problem_.n();
  const Vector& rho = penalties_.values();
  shift_.head(n).setConstant(sigma_ = kProximalWeight * penalties_.level());
  for (Single& entry : singles_) {
    entry.weighted = rho[entry.row] * entry.value;
    shift_[entry.column] += entry.weighted * entry.value;
  }
  for (Index k = 0; k < length(coupled_); ++k) shift_[n + k] = 1 / rho[coupled_[k]];
  kkt_->factor(shift_, monitor_);
  x_slope_.setZero(n);
  solve_for(Vector::Zero(problem_.m()), 1, kFreshReduction, slope_solution_, x_slope_, e_slope_);
  slope_norm_ = e_slope_.cwiseAbs2().dot(rho);
  tau_penalty_ = kTauInertia * std::max(slope_norm_, kLeastPositive);
  is_fresh_ = true;
}

void LinearStep::solve_for(const Vector& r, double tau, double reduction, Vector& solution,
                           Vector& x, Vector& e) {
  const Index n = problem_.n();
  e = r - tau * b_;
  rhs_.head(n) = sigma_ * x - tau * q_;
  for (const Single& entry : singles_) rhs_[entry.column] -= entry.weighted * e[entry.row];
  for (Index k = 0; k < length(coupled_); ++k) rhs_[n + k] = -e[coupled_[k]];
  kkt_->solve_from(rhs_, solution, {nullptr, reduction});
  x = solution.head(n);
  for (const Single& entry : singles_) e[entry.row] += entry.value * x[entry.column];
  for (Index k = 0; k < length(coupled_); ++k) e[coupled_[k]] = shift_[n + k] * solution[n + k];
}

// If σ is neglected, the embedding's last equation is e'diag(ρ)(r - e) + ρ_τ τ (r_τ - τ) = 0. Here
// it is a + bd - cd² = 0, for τ = guess + d.
double LinearStep::solve(const Vector& r, double r_tau, double guess, Vector& x, Vector& e) {
  solve_for(r, guess, std::exchange(is_fresh_, false) ? kFreshReduction : kKrylovReduction,
            solution_, x, e);
  const Vector& rho = penalties_.values();
  const double a = e.cwiseProduct(rho).dot(r - e) + tau_penalty_ * guess * (r_tau - guess);
  const double b = e_slope_.cwiseProduct(rho).dot(r - 2 * e) + tau_penalty_ * (r_tau - 2 * guess);
  const double c = slope_norm_ + tau_penalty_;
  const double root = std::sqrt(std::max(0.0, b * b + 4 * a * c));
  double d = b > 0 ? (b + root) / (2 * c) : 2 * a / (root - b);
  if (!std::isfinite(d)) d = 0;
  x += d * x_slope_;
  e += d * e_slope_;
  return guess + d;
}

}  // namespace lagrangian
