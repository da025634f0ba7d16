#include "conic/interior/embedding.hpp"

#include "conic/interior/start.hpp"

namespace lagrangian {
namespace {

// The Newton matrix's shifts, for s and z of size 1. The variables' is also at most this fraction
// of μ, the curvature in a direction that no constraint restricts.
constexpr double kStaticShift = 1e-9;
constexpr double kDiagonalShift = 1e-15, kShiftPerMu = 1e-2;
// In double-double arithmetic they are multiplied by these. The static ones must still outweigh the
// rounding of the data, in directions that the data leave free.
constexpr double kPreciseStatic = 1e-3;
constexpr double kPreciseDiagonal = 1e-16;
// The shifts grow tenfold whenever a factor fails, up to this factor. They then fall back
// gradually.
constexpr double kMostShiftGrowth = 1e8, kShiftDecay = 1.5;
// After a step that failed, they grow by this factor.
constexpr double kRetreat = 1e3;
// A step's error may be this fraction of the residual. A residual counts as at least this fraction
// of what μ makes natural, and the error as at least rounding.
constexpr double kStepError = 1e-2;
constexpr double kLeastResidual = 1e-2, kLeastError = 1e-15;
// The residuals are computed afresh once their terms have shrunk by this factor.
constexpr double kShrinkage = 30;
// A shorter step is a failure. A smaller relative residual may be forgiven.
constexpr double kShortestStep = 1e-8, kForgivenResidual = 1e-8;
// The most flops in double-double arithmetic for a factorisation: a second or so, and a few
// milliseconds once the problem is solved.
constexpr double kMostPreciseFlops = 2e9, kMostFinalFlops = 1e7;

}  // namespace

Embedding::Embedding(const ConicProblem& p, Monitor& monitor)
    : problem_(p),
      monitor_(monitor),
      cones_({p.equations, p.linear - p.equations}, p.curved, monitor),
      newton_(p, cones_, monitor),
      dual_residual_(p.n()),
      primal_residual_(p.m()),
      correction_(Vector::Zero(p.m())),
      u_(correction_) {}

void Embedding::compute_residuals() {
  problem_.P->times(x_.data(), dual_residual_.data());
  dual_residual_ += problem_.q;
  problem_.A->times_both(x_.data(), primal_residual_.data(), point_.col(1).data(),
                         dual_residual_.data());
  primal_residual_ = (primal_residual_ - problem_.b) + point_.col(0);
  primal_peak_ = dual_peak_ = 0;
}

bool Embedding::rescale() {
  const double x_size = largest(x_), z_size = largest(point_.col(1));
  const double primal = std::max(x_size, largest(primal_residual_));
  if (primal_peak_ > kShrinkage * primal || dual_peak_ > kShrinkage * z_size) {
    // A semidefinite cone follows the scaled vectors, from which the others have drifted as well.
    const ConeVectors v = ConeVectors::of(point_);
    cones_.scale(v.s, v.scaled_s);
    cones_.scale_transposed(v.scaled_z, v.z);
    compute_residuals();
  }
  primal_peak_ = std::max(primal_peak_, primal);
  dual_peak_ = std::max(dual_peak_, z_size);
  if (!cones_.rescale(ConeVectors::of(point_))) return false;
  complementarity_ = point_.col(2).squaredNorm() + kappa_;
  // A loose bound inflates s, and a distant origin x. An x near zero says nothing, and the scaling
  // has made b about 1.
  length_ = std::max(std::min(largest(point_.col(0)), std::max(x_size, 1.0)), mu() / z_size);
  force_ = std::max(z_size, problem_.P->largest_entry() * length_);
  return true;
}

bool Embedding::start(const std::optional<ConicPoint>& near) {
  std::optional<ConicStart> first =
      near ? find_warm_start(problem_, cones_, *near, monitor_) : std::nullopt;
  if (!first) first = find_cold_start(problem_, cones_, newton_, monitor_);
  x_ = std::move(first->x);
  point_.resize(problem_.m(), 4);
  point_ << first->s, first->z, first->s, first->z;
  point_.col(3).head(problem_.equations).setZero();
  kappa_ = first->s.dot(first->z) / cones_.degree();
  cold_mu_ = kappa_ / first->distance;
  compute_residuals();
  return rescale();
}

bool Embedding::sharpen(bool is_solved) {
  if (!newton_.matrix.sharpen(is_solved ? kMostFinalFlops : kMostPreciseFlops)) return false;
  shift_growth_ = 1;
  return true;
}

bool Embedding::forgive_residuals() {
  const auto forgive = [](Vector& residual, double size, bool& is_forgiven) {
    if (is_forgiven || largest(residual) > kForgivenResidual * size) return false;
    residual.setZero();
    return is_forgiven = true;
  };
  return forgive(primal_residual_, length_, is_primal_forgiven_) ||
         forgive(dual_residual_, force_, is_dual_forgiven_);
}

bool Embedding::regularise() {
  return (shift_growth_ *= kShiftDecay * kRetreat) <= kMostShiftGrowth;
}

bool Embedding::factor() {
  const bool is_precise = newton_.matrix.is_precise();
  const double primal = std::min(kStaticShift, kShiftPerMu * relative_mu()) * force_ / length_;
  const double dual = kStaticShift * length_ / force_;
  for (shift_growth_ = std::max(1.0, shift_growth_ / kShiftDecay);; shift_growth_ *= 10) {
    if (shift_growth_ > kMostShiftGrowth) return false;
    const double size = shift_growth_ * (is_precise ? kPreciseStatic : 1);
    const double diagonal = shift_growth_ * kDiagonalShift * (is_precise ? kPreciseDiagonal : 1);
    if (newton_.matrix.factor({size * primal, size * dual, diagonal})) break;
    monitor_.checkpoint();
  }
  newton_.set_residuals(dual_residual_, primal_residual_);
  z_ = point_.col(1);
  z_.head(problem_.equations).setZero();
  newton_.reduce(z_, z_rhs_);
  u_ = 2 * z_;
  rhs_ = 2 * z_rhs_;
  newton_.solve(1, rhs_, along_tau_);
  // It is κ plus a sum of squares, but for rounding.
  tau_coefficient_ = std::max(complementarity_ - newton_.residual_work(1, u_, along_tau_), kappa_);
  return true;
}

// c is in `c_`. `u` and `rhs` are as in `ConicNewton`.
void Embedding::solve(double eta, const Vector& u, const Vector& rhs, double kappa_term,
                      bool refines, EmbeddedStep& step) {
  newton_.solve(eta, rhs, reduced_);
  step.eta = eta;
  step.tau = (newton_.residual_work(eta, u, reduced_) + eta * complementarity_ -
              point_.col(2).dot(c_) - kappa_term) /
             tau_coefficient_;
  step.kappa = -kappa_term - kappa_ * step.tau;
  reduced_ += step.tau * along_tau_;
  c_ += 2 * step.tau * point_.col(2);
  newton_.expand(eta + step.tau, c_, reduced_, step);
  if (refines) {
    const auto bound = [&](const Vector& residual, double size) {
      const double natural = std::max(largest(residual), kLeastResidual * relative_mu() * size);
      return std::max(kStepError * natural, kLeastError * size);
    };
    const Accuracy accuracy = newton_.refine(eta + step.tau, step, bound(dual_residual_, force_),
                                             bound(primal_residual_, length_));
    step.is_accurate = accuracy.error <= 1;
    refines_predictor_ = accuracy.steps > 1;
  }
  step.cones += step.tau * point_;
}

void Embedding::predict(EmbeddedStep& step) {
  c_ = point_.col(2);
  solve(1, z_, z_rhs_, kappa_, refines_predictor_, step);
}

void Embedding::aim(EmbeddedStep& predictor, double mu) {
  cones_.correction(ConeVectors::of(point_), ConeVectors::of(predictor.cones), mu,
                    correction_.data());
  kappa_term_ = kappa_ + predictor.kappa * predictor.tau - mu;
}

void Embedding::recentre(EmbeddedStep& step, const ProductBand& band) {
  cones_.recentre(ConeVectors::of(point_), ConeVectors::of(step.cones), band, correction_.data());
  kappa_term_ += band.excess((1 + band.step * step.tau) * (kappa_ + band.step * step.kappa));
}

void Embedding::correct(double eta, EmbeddedStep& step) {
  c_ = point_.col(2) + correction_;
  u_.head(problem_.equations).setZero();
  cones_.scale_transposed(correction_.data(), u_.data());
  u_ += z_;
  newton_.reduce(u_, rhs_);
  solve(eta, u_, rhs_, kappa_term_, true, step);
}

double Embedding::max_step(EmbeddedStep& step, double limit) {
  if (step.tau * limit < -1) limit = -1 / step.tau;
  if (step.kappa * limit < -kappa_) limit = -kappa_ / step.kappa;
  return cones_.max_step(ConeVectors::of(point_), ConeVectors::of(step.cones), limit);
}

bool Embedding::move(const EmbeddedStep& step, double size) {
  if (!(size > kShortestStep) || !all_finite(step.cones) || !all_finite(step.error)) return false;
  const double tau = 1 + size * step.tau, taken = size / tau, left = (1 - size * step.eta) / tau;
  const Index n = problem_.n();
  x_ += taken * step.x;
  point_ = (1 / tau) * point_ + taken * step.cones;
  kappa_ = kappa_ / tau + taken * step.kappa;
  tau_ *= tau;
  dual_residual_ = left * dual_residual_ + taken * step.error.head(n);
  primal_residual_ *= left;
  const std::vector<int>& kept = newton_.matrix.kept_rows();
  for (Index k = 0; k < length(kept); ++k) primal_residual_[kept[k]] += taken * step.error[n + k];
  return rescale();
}

}  // namespace lagrangian
