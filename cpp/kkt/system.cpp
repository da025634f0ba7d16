#include "kkt/system.hpp"

#include "core/errors.hpp"

namespace lagrangian {
namespace {

// Iterative refinement stops after a step that reduces the error by less than this factor.
constexpr double kUsefulGain = 3;
// About as many as a solve by the interior method takes. It decides how hard to try for an
// ordering.
constexpr double kUsualFactorisations = 20;

}  // namespace

// Without `automatic` a lack of memory is an error.
template <class Work>
bool KktSystem::fits_in_memory(Work work) {
  try {
    work();
    return true;
  } catch (const MemoryError&) {
    if (solver_ != LinearSolver::automatic) throw;
  } catch (const std::bad_alloc&) {
    if (solver_ != LinearSolver::automatic) throw;
  }
  return false;
}

KktSystem::KktSystem(SharedMatrix P, SharedMatrix A, Monitor& monitor, LinearSolver solver)
    : KktSystem(std::move(P), std::move(A), solver) {
  assert(P_->rows() == P_->cols() && A_->cols() == P_->cols());
  if (solver == LinearSolver::iterative || P_->is_operator() || A_->is_operator()) {
    change_to_krylov(kInfinity);
  } else if (suits_dense_backend(*P_, *A_)) {
    backend_ = make_dense_backend(P_, A_);
  } else {
    const bool fits = fits_in_memory([&] {
      plan_.emplace(*P_, *A_);
      if (solver == LinearSolver::automatic)
        if (const auto cost = cost_of_avoided_factor(*plan_, *P_, *A_, monitor))
          return change_to_krylov(*cost);
      backend_ = plan_->build(*P_, kUsualFactorisations, monitor);
      plan_.reset();
    });
    if (!fits) change_to_krylov(kInfinity);
  }
}

void KktSystem::change_to_krylov(double factor_cost) {
  backend_.reset();
  if ((factor_cost_ = factor_cost) == kInfinity) plan_.reset();
  krylov_ = std::make_unique<KrylovKkt>(P_, A_);
  has_history_ = true;
}

// Returns false if it was known already.
bool KktSystem::learn_factor_cost() {
  if (!plan_ || plan_->is_ordered()) return false;
  if (fits_in_memory([&] { factor_cost_ = plan_->factor_cost(*monitor_); })) return true;
  plan_.reset();
  factor_cost_ = kInfinity;
  return true;
}

bool KktSystem::has_outspent(double factorisations, double earlier_work) {
  const auto is_over = [&] { return krylov_work() - earlier_work > factorisations * factor_cost_; };
  return is_over() && (!learn_factor_cost() || is_over());
}

bool KktSystem::change_to_factor(Monitor& monitor) {
  if (!plan_) return false;
  const bool fits =
      fits_in_memory([&] { backend_ = plan_->build(*P_, kUsualFactorisations, monitor); });
  plan_.reset();
  factor_cost_ = kInfinity;
  if (!fits) return false;
  krylov_.reset();
  factored_ = false;
  return true;
}

KktSystem KktSystem::with_values(SharedMatrix P, SharedMatrix A) const {
  KktSystem system(P, A, solver_);
  system.has_history_ = has_history_;
  if (backend_ && system.fits_in_memory([&] { system.backend_ = backend_->with_values(P, A); }))
    return system;
  if ((system.plan_ = plan_)) system.plan_->set_values(*P, *A);
  system.change_to_krylov(factor_cost_);
  return system;
}

bool KktSystem::factor(const Vector& shift, Monitor& monitor, PivotRule rule) {
  assert(shift.size() == A_->cols() + A_->rows());
  monitor_ = &monitor;
  if (factored_ && !is_rough_ && shift == shift_) return false;
  factored_ = is_rough_ = false;
  shift_ = shift;
  if (backend_ && !fits_in_memory([&] { backend_->factor(shift_, rule, monitor); }))
    change_to_krylov(kInfinity);
  if (krylov_) krylov_->set_shift(shift_);
  return factored_ = true;
}

bool KktSystem::factor_roughly_if(bool allowed, const Vector& shift, Monitor& monitor) {
  if (!allowed || !backend_ || !backend_->suits_single()) return factor(shift, monitor);
  if (factored_ && is_rough_ && shift == shift_) return false;
  factored_ = is_rough_ = false;
  shift_ = shift;
  fits_in_memory([&] { factored_ = is_rough_ = backend_->factor_single(shift_, monitor); });
  return factored_ || factor(shift, monitor);
}

void KktSystem::solve(const Vector& rhs, Vector& solution, const SolveGoal& goal) {
  assert(factored_ && rhs.size() == shift_.size() && solution.size() == rhs.size());
  while (krylov_) {
    if (krylov_->solve(rhs, solution, goal, factor_cost_, *monitor_)) return;
    if (!learn_factor_cost() && change_to_factor(*monitor_)) factor(shift_, *monitor_);
  }
  backend_->solve(rhs.data(), solution.data());
}

void KktSystem::solve_from(const Vector& rhs, Vector& solution, const SolveGoal& goal) {
  if (!krylov_ || !all_finite(solution)) return solve(rhs, solution, goal);
  solution = (shift_.array() < kRemovedPivot).select(solution, 0.0);
  compute_residual(rhs, solution);
  trial_.resize(solution.size());
  solve(residual_, trial_, goal);
  solution += trial_;
}

void KktSystem::compute_residual(const Vector& rhs, const Vector& solution) {
  const Index n = A_->cols(), m = A_->rows();
  residual_.resize(n + m);
  product_.resize(n);
  P_->times(solution.data(), residual_.data());
  product_.setZero();
  A_->times_both(solution.data(), residual_.data() + n, solution.data() + n, product_.data());
  residual_.head(n) += product_ + shift_.head(n).cwiseProduct(solution.head(n));
  residual_.tail(m) -= shift_.tail(m).cwiseProduct(solution.tail(m));
  residual_ = (shift_.array() < kRemovedPivot).select(rhs - residual_, 0.0);
}

double KktSystem::measure(const Vector& rhs, const Vector& solution, const Vector& allowed) {
  compute_residual(rhs, solution);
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
      [&](Vector& correction) { solve(residual_, correction, {&allowed}); });
}

}  // namespace lagrangian
