#include "kkt/saddle/solver.hpp"

#include "core/errors.hpp"
#include "kkt/saddle/bordered.hpp"
#include "linalg/equilibration.hpp"

namespace lagrangian {
namespace {

// When only H changes, the scaling is reused while H's diagonal stays within this factor.
constexpr double kRescalingFactor = 300;
// The shift for testing the inertia: large enough that rounding cannot change a pivot's sign.
constexpr double kInertiaShift = 1e-6;
// In an equilibrated system, curvature below this counts as zero.
constexpr double kZeroCurvature = 1e-14;
constexpr int kInverseIterations = 12;

bool same_patterns(const SaddleMatrices& a, const SaddleMatrices& b) {
  return a.H->same_pattern(*b.H) && a.V->same_pattern(*b.V) && a.A->same_pattern(*b.A);
}

}  // namespace

void SaddleSolver::refuse_indefinite() {
  throw SingularError(
      "H is not positive definite on the null space of A, to working precision, so "
      "the system has no unique minimiser. Add constraints, or a multiple of I to H");
}

SaddleSolver::SaddleSolver(const SaddleMatrices& given, SaddleChoice choice,
                           const SaddleSolver* previous, Monitor& monitor)
    : given_(given), s_(given), choice_(choice) {
  for (Vector* v : {&rhs_, &residual_, &trial_}) v->resize(s_.n() + s_.p());
  product_.resize(s_.n());
  equilibrate(previous, monitor);
  choose_method(previous);
  // With H dense, `ldl` and `schur` are the same elimination.
  const bool eliminates_H_first =
      choice_ == SaddleChoice::schur || (choice_ == SaddleChoice::ldl && s_.H->is_dense());
  if (eliminates_H_first && s_.V->rows() == 0 && DirectKkt::suits(*s_.H, *s_.A))
    direct_ = DirectKkt::factor(s_.H, s_.A, DirectKkt::Precision::automatic, monitor);
  if (!direct_) factor_first_usable(monitor);
}

void SaddleSolver::equilibrate(const SaddleSolver* previous, Monitor& monitor) {
  const Index n = s_.n();
  scaling_diagonal_ = s_.H->diagonal().cwiseAbs();
  s_.V->for_each([&](Index, Index j, double v) { scaling_diagonal_[j] += v * v; });
  const auto is_near = [](const Vector& a, const Vector& b) {
    return (a.array() <= kRescalingFactor * b.array()).all();
  };
  if (previous && previous->given_.A == s_.A && (scaling_diagonal_.array() > 0).any() &&
      is_near(scaling_diagonal_, previous->scaling_diagonal_) &&
      is_near(previous->scaling_diagonal_, scaling_diagonal_)) {
    scaling_diagonal_ = previous->scaling_diagonal_;
    factor_ = previous->factor_;
    cost_ = previous->cost_;
    s_.A = previous->s_.A;
  } else {
    // To avoid forming H + V'V, equilibrate with its diagonal alone.
    const SharedMatrix hessian =
        s_.V->rows() ? make_shared_matrix(DataMatrix::diagonal_of(scaling_diagonal_)) : s_.H;
    Equilibration e =
        find_equilibration(*hessian, Vector::Zero(n), *s_.A, {}, {0.25, 4, true}, monitor);
    factor_ = std::move(e.factor);
    cost_ = e.cost;
    s_.A = scaled(s_.A, factor_.data() + n, factor_.data());
  }
  const Vector row_factors = cost_ * factor_.head(n),
               root = Vector::Constant(s_.V->rows(), std::sqrt(cost_));
  s_.H = scaled(s_.H, row_factors.data(), factor_.data());
  s_.V = scaled(s_.V, root.data(), factor_.data());
}

// Chooses by estimated cost. With H dense, `ldl` and `schur` do the same work, and `nullspace` is
// slower than either even where it needs fewer flops. Otherwise `schur` costs a solve with H for
// each row of A, and a dense factorisation of S. `ldl` costs its own factorisation, and a symbolic
// analysis that gains nothing on dense rows.
void SaddleSolver::choose_method(const SaddleSolver* previous) {
  if (previous && same_patterns(s_, previous->s_)) {
    choice_ = previous->choice_;
    if (previous->method_) method_ = previous->method_->with_values(s_);
    return;
  }
  if (choice_ == SaddleChoice::automatic) {
    const double p = static_cast<double>(s_.p()), rows = static_cast<double>(s_.A->stored());
    const double hessian = 10.0 * s_.n() + 2.0 * (s_.H->stored() + s_.V->stored());
    const double schur = p * (hessian + rows / (s_.A->is_dense() ? 10 : 1)) + p * p * p / 60;
    const double ldl =
        100 * (s_.n() + rows) + (s_.A->is_dense() ? p * rows / 10 + p * p * p / 60 : 0);
    const bool structured = !s_.H->is_dense() || s_.V->rows();
    choice_ = structured && p > 0 && schur < ldl ? SaddleChoice::schur : SaddleChoice::ldl;
  }
}

bool SaddleSolver::factor(int variant, Monitor& monitor) {
  if (!method_)
    method_ = choice_ == SaddleChoice::ldl     ? make_whole_ldl(s_, monitor)
              : choice_ == SaddleChoice::schur ? make_schur(s_, monitor)
                                               : make_null_space(s_);
  factored_ = false;
  return factored_ = method_->factor(variant, monitor);
}

void SaddleSolver::factor_first_usable(Monitor& monitor) {
  if (factor(0, monitor)) {
    if (method_->proves_definite()) return;
  } else {
    const auto has_right_inertia = [&] {
      return Bordered(s_, true, monitor)
          .factor(kInertiaShift, kInertiaShift, PivotRule::any_sign, monitor);
    };
    if (method_->variants() == 1 || !has_right_inertia()) refuse_indefinite();
    do {
      if (++variant_ == method_->variants()) refuse_indefinite();
    } while (!factor(variant_, monitor));
  }
  if (has_flat_direction(monitor)) refuse_indefinite();
}

// Whether some x has Ax ≈ 0 and no positive curvature. Regularisation hides an eigenvalue at or
// just below zero from the inertia, but inverse iteration converges to its eigenvector.
bool SaddleSolver::has_flat_direction(Monitor& monitor) {
  const Index n = s_.n();
  rhs_.setZero();
  rhs_.head(n) = probe_vector(n);
  double last = kInfinity;
  for (int k = 0; k < kInverseIterations; ++k) {
    monitor.checkpoint();
    method_->solve(rhs_, trial_);
    if (!all_finite(trial_)) return true;
    rhs_.head(n) = trial_.head(n).normalized();
    s_.hessian_times(rhs_.data(), residual_.data());
    s_.A->times(rhs_.data(), residual_.data() + n);
    const double curvature = rhs_.head(n).dot(residual_.head(n)),
                 violation_squared = residual_.tail(s_.p()).squaredNorm();
    if (violation_squared < kZeroCurvature && curvature < kZeroCurvature && rhs_.squaredNorm() > 0)
      return true;
    const double level = std::abs(curvature) + violation_squared;
    if (k > 0 && !(level < 0.5 * last)) break;
    last = level;
  }
  return false;
}

Matrix SaddleSolver::basis() const { return factor_.head(s_.n()).asDiagonal() * *method_->basis(); }

}  // namespace lagrangian
