// `SaddleSolver::solve`: iterative refinement to a small backward error, the handling of dependent
// rows of A, and the fallback on other factorisations. It gives a checked solution, or throws.
#include "core/errors.hpp"
#include "kkt/saddle/solver.hpp"
#include "linalg/iterative/refinement.hpp"

namespace lagrangian {
namespace {

// Dependent rows count as consistent if they disagree by at most this fraction of their b.
constexpr double kInconsistencyTolerance = 1e-10;
// The rows are dependent if some u with ‖u‖∞ = 1 has ‖A'u‖∞ below this.
constexpr double kDependenceTolerance = 1e-12;
constexpr int kSaddleRefinements = 40;
// From this order and this many solves on, a sketch repays its making. A smaller system's answers
// then never depend on what was solved before.
constexpr Index kLeastSketched = 280, kSolvesBeforeSketch = 4;
// A sketch estimates ‖r‖₂. The rounding of a solve is spread over all rows, so ‖r‖∞ is taken to be
// smaller by half the root of their number, but by no more than this.
constexpr double kMostSpread = 16;
// The largest n for which the dense null-space method is tried when the chosen one is inaccurate.
constexpr Index kLargestFallback = 3000;

[[noreturn]] void refuse_inconsistent(Index row, double value) {
  throw SingularError(
      "Ax = b is inconsistent: the rows of A are dependent, to working precision, and " +
      describe("b", row, value) + " disagrees with the others");
}

}  // namespace

// The larger of the two block equations' normwise backward errors.
double SaddleSolver::backward_error(const Norms& norms) const {
  if (!std::isfinite(norms.dual + norms.primal + norms.x + norms.y)) return kInfinity;
  // The rounding error of a row's dot product grows with its number of entries.
  const auto growth = [](const DataMatrix& M) {
    return std::max(1.0, M.largest_entry() * M.nonzeros() / (100.0 * std::max<Index>(M.rows(), 1)));
  };
  const double hessian_size =
      (growth(*s_.H) + s_.H->largest_entry() + s_.V->rows() * growth(*s_.V)) * norms.x;
  const double dual_size = norms.q + norms.Aty + hessian_size + norms.y;
  const double row_size = growth(*s_.A) * norms.x + norms.b + 1e-6 * norms.q;
  return std::max(norms.dual / (dual_size + kLeastPositive),
                  norms.primal / (row_size + kLeastPositive));
}

// Sets `residual_`, and returns the backward error.
double SaddleSolver::measure(const Vector& v, Monitor* monitor) {
  const Index n = s_.n(), p = s_.p();
  s_.hessian_times(v.data(), residual_.data(), monitor);
  product_.setZero();
  s_.A->times_both(v.data(), residual_.data() + n, v.data() + n, product_.data(), monitor);
  residual_.head(n) += product_;
  residual_ = rhs_ - residual_;
  if (!all_finite(residual_)) return kInfinity;
  return backward_error({largest(rhs_.head(n)), largest(rhs_.tail(p)), largest(v.head(n)),
                         largest(v.tail(p)), largest(product_), largest(residual_.head(n)),
                         largest(residual_.tail(p))});
}

// For each row of `rhs` and `solutions`, estimates of the ∞-norms of its two residuals.
Matrix SaddleSolver::sketched_residuals(ConstBlock rhs, ConstBlock solutions, Monitor& monitor) {
  if (!sketch_) sketch_.emplace(s_, monitor);
  Matrix norms = sketch_->norms(rhs, solutions, monitor);
  norms.col(0) /= clip(0.5 * std::sqrt(s_.n()), 1, kMostSpread);
  norms.col(1) /= clip(0.5 * std::sqrt(s_.p()), 1, kMostSpread);
  return norms;
}

template <class Solve>
double SaddleSolver::refine_with(Solve solve, Vector& solution, double target, Monitor& monitor) {
  return target * refine(
                      solution, trial_, kSaddleRefinements, kSaddleGain,
                      [&](const Vector& v) { return measure(v, &monitor) / target; },
                      [&](Vector& correction) {
                        monitor.checkpoint();
                        solve(residual_, correction);
                      })
                      .error;
}

double SaddleSolver::solve_directly(Vector& solution, Monitor& monitor) {
  const Index n = s_.n(), p = s_.p();
  const auto solve = [&](const Vector& rhs, Vector& out) { direct_->solve(rhs, out, monitor); };
  solve(rhs_, solution);
  if (n + p >= kLeastSketched && ++direct_solves_ > kSolvesBeforeSketch) {
    const Matrix r =
        sketched_residuals({rhs_.data(), 1, n + p, 1}, {solution.data(), 1, n + p, 1}, monitor);
    const double error =
        backward_error({largest(rhs_.head(n)), largest(rhs_.tail(p)), largest(solution.head(n)),
                        largest(solution.tail(p)), 0, r(0), r(1)});
    if (error <= kUnrefinedError) return error;
  }
  return refine_with(solve, solution, kUnrefinedError, monitor);
}

// Seeks a `combination` u of the rows with A'u = 0, by inverse iteration from the residual of
// Ax = b that refinement left. Returns false if it finds none: A is then merely ill-conditioned.
bool SaddleSolver::find_dependence(SaddleMethod& method, const Vector& solution,
                                   Vector& combination) {
  const Index n = s_.n(), p = s_.p();
  measure(solution);
  combination = residual_.tail(p);
  if (!all_finite(combination) || largest(combination) == 0) return false;
  if (method.combine_dependent_rows(combination)) return largest(combination) > 0;
  for (int k = 0; k < 4; ++k) {
    residual_ << Vector::Zero(n), combination;
    method.solve(residual_, trial_);
    combination = trial_.tail(p) / largest(trial_.tail(p));
    s_.A->transposed_times(combination.data(), product_.data());
    if (all_finite(product_) && largest(product_) <= kDependenceTolerance) return true;
  }
  return false;
}

// If the rows are dependent, perturbs b to make them consistent and returns true. Throws if that
// takes more than `kInconsistencyTolerance` and rounding error allow.
bool SaddleSolver::reconcile_rows(SaddleMethod& method, const Vector& solution,
                                  const Vector& data) {
  const Index n = s_.n(), p = s_.p();
  Vector combination;
  if (!find_dependence(method, solution, combination)) return false;
  measure(solution);
  double allowed = 0;
  Index worst = 0;
  for (Index i = 0; i < p; ++i) {
    const double terms = s_.A->row_magnitude(i, solution.data());
    allowed += std::abs(combination[i]) *
               (kInconsistencyTolerance * std::abs(rhs_[n + i]) + 100 * kEpsilon * terms);
    if (std::abs(combination[i]) >= std::abs(combination[worst])) worst = i;
  }
  const double inconsistency = combination.dot(residual_.tail(p));
  if (std::abs(inconsistency) > allowed + 4 * kEpsilon * largest(solution.head(n)))
    refuse_inconsistent(worst, data[n + worst]);
  // The null-space method leaves the whole inconsistency in the dependent rows' residuals. The
  // other methods spread it over all rows, so remove only its component along u.
  rhs_.tail(p) -= method.basis() ? Vector(residual_.tail(p))
                                 : Vector(inconsistency / combination.squaredNorm() * combination);
  return true;
}

double SaddleSolver::solve_with(SaddleMethod& method, const Vector& data, Vector& solution,
                                Monitor& monitor) {
  const auto solve = [&](const Vector& rhs, Vector& out) { method.solve(rhs, out); };
  const auto refined_solve = [&] {
    solve(rhs_, solution);
    return refine_with(solve, solution, kTargetError, monitor);
  };
  const double error = refined_solve();
  if (error <= kTargetError || !reconcile_rows(method, solution, data)) return error;
  return refined_solve();
}

double SaddleSolver::solve_with_fallbacks(const Vector& data, Vector& solution, Monitor& monitor) {
  const Index n = s_.n(), p = s_.p();
  if (!factored_) factor(variant_, monitor);
  double error = solve_with(rescue_ ? *rescue_ : *method_, data, solution, monitor);
  const auto improves = [&](SaddleMethod& method) {
    Vector other(n + p);
    const double other_error = solve_with(method, data, other, monitor);
    if (!(other_error < 0.1 * error)) return false;
    error = other_error;
    solution.swap(other);
    return true;
  };
  for (int variant = variant_ + 1; error > kGoodError && !rescue_ && variant < method_->variants();
       ++variant) {
    const bool usable = factor(variant, monitor);
    factored_ = false;  // Unless this variant is adopted, the next solve refactors.
    if (!usable || !improves(*method_) || error > kGoodError) continue;
    factored_ = true;
    variant_ = variant;
  }
  if (error > kGoodError && !rescue_ && !method_->basis() && n <= kLargestFallback)
    if (auto rescue = make_null_space(s_); rescue->factor(0, monitor) && improves(*rescue))
      rescue_ = std::move(rescue);
  return error;
}

void SaddleSolver::solve(const Vector& data, Vector& solution, Monitor& monitor) {
  const Index n = s_.n(), p = s_.p();
  rhs_ = data.cwiseProduct(factor_);
  rhs_.head(n) *= -cost_;
  solution.resize(n + p);
  double error = direct_ ? solve_directly(solution, monitor) : kInfinity;
  if (error > kGoodError) error = solve_with_fallbacks(data, solution, monitor);
  if (error > kTolerableError && all_finite(solution)) {
    measure(solution);
    if (largest(residual_.head(n)) > largest(residual_.tail(p))) refuse_indefinite();
    throw SingularError(
        "the rows of A are so nearly dependent that Ax = b cannot be solved to working precision");
  }
  solution.array() *= factor_.array();
  solution.tail(p) /= cost_;
  if (!all_finite(solution)) throw SingularError("the solution overflows; rescale q and b");
}

}  // namespace lagrangian
