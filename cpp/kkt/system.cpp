#include "kkt/system.hpp"

namespace lagrangian {
namespace {

// Iterative refinement stops after a step that reduces the error by less than this factor.
constexpr double kUsefulGain = 3;

}  // namespace

std::unique_ptr<Backend> make_backend(SharedMatrix P, SharedMatrix A, Monitor& monitor) {
  assert(P->rows() == P->cols() && A->cols() == P->cols());
  // A few dense rows leave the factor sparse, since they are eliminated last.
  const bool dense = P->is_dense() || (A->is_dense() && 2 * A->rows() >= A->cols());
  return dense ? make_dense_backend(P, A) : make_sparse_backend(P, A, monitor);
}

KktSystem::KktSystem(SharedMatrix P, SharedMatrix A, std::unique_ptr<Backend> backend)
    : P_(std::move(P)), A_(std::move(A)), backend_(std::move(backend)) {}

KktSystem::KktSystem(SharedMatrix P, SharedMatrix A, Monitor& monitor)
    : KktSystem(P, A, make_backend(P, A, monitor)) {}

KktSystem KktSystem::with_values(SharedMatrix P, SharedMatrix A) const {
  return {P, A, backend_->with_values(P, A)};
}

bool KktSystem::factor(const Vector& shift, Monitor& monitor, PivotRule rule) {
  assert(shift.size() == A_->cols() + A_->rows());
  if (factored_ && !is_rough_ && shift == shift_) return false;
  factored_ = is_rough_ = false;
  shift_ = shift;
  backend_->factor(shift_, rule, monitor);
  return factored_ = true;
}

bool KktSystem::factor_roughly_if(bool allowed, const Vector& shift, Monitor& monitor) {
  if (!allowed || !backend_->suits_single()) return factor(shift, monitor);
  if (factored_ && is_rough_ && shift == shift_) return false;
  factored_ = is_rough_ = false;
  shift_ = shift;
  factored_ = is_rough_ = backend_->factor_single(shift_, monitor);
  return factored_ || factor(shift, monitor);
}

double KktSystem::measure(const Vector& rhs, const Vector& solution, const Vector& allowed) {
  const Index n = A_->cols(), m = A_->rows();
  residual_.resize(n + m);
  product_.resize(n);
  P_->times(solution.data(), residual_.data());
  product_.setZero();
  A_->times_both(solution.data(), residual_.data() + n, solution.data() + n, product_.data());
  residual_.head(n) += product_ + shift_.head(n).cwiseProduct(solution.head(n));
  residual_.tail(m) -= shift_.tail(m).cwiseProduct(solution.tail(m));
  residual_ = (shift_.array() < kRemovedPivot).select(rhs - residual_, 0.0);
  return all_finite(residual_) ? largest(residual_.cwiseQuotient(allowed)) : kInfinity;
}

Accuracy KktSystem::refine(const Vector& rhs, Vector& solution, const Vector& allowed,
                           int most_steps) {
  assert(factored_);
  assert(rhs.size() == shift_.size() && solution.size() == rhs.size() &&
         allowed.size() == rhs.size());
  return lagrangian::refine(
      solution, trial_, most_steps, kUsefulGain,
      [&](const Vector& v) { return measure(rhs, v, allowed); },
      [&](Vector& correction) { solve(residual_, correction); });
}

}  // namespace lagrangian
