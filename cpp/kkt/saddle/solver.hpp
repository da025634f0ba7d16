// Solves Hx + q + A'y = 0, Ax = b, the KKT conditions of an equality-constrained QP, to working
// precision. The system is equilibrated and factored once, and every solution is refined and
// checked. Throws `SingularError` if Ax = b is inconsistent or too ill-conditioned, or if H is not
// positive definite on the null space of A.
#pragma once

#include "core/enumeration.hpp"
#include "kkt/direct.hpp"
#include "kkt/saddle/sketch.hpp"

namespace lagrangian {

LAGRANGIAN_ENUM(SaddleChoice, automatic, ldl, schur, nullspace)

class SaddleSolver {
 public:
  // `given` is in the caller's units. Takes over the analysis of `previous` if the patterns agree.
  SaddleSolver(const SaddleMatrices& given, SaddleChoice choice, const SaddleSolver* previous,
               Monitor& monitor);

  // Takes (q, b) and gives (x, y).
  void solve(const Vector& data, Vector& solution, Monitor& monitor);
  // The same for each column of q and b. Its solution goes to a row of x and of y.
  void solve_columns(Strided<double> q, Strided<double> b, Block x, Block y, Monitor& monitor);

  bool is_single() const { return direct_ && direct_->is_single(); }
  SaddleChoice choice() const { return choice_; }
  const SaddleMatrices& given() const { return given_; }
  // Columns that span the null space of A, for the method `nullspace`.
  Matrix basis() const;

 private:
  // Backward errors. Refinement aims at the first. Above the second, other factorisations are
  // tried. Above the third, the solve fails.
  static constexpr double kTargetError = 8 * kEpsilon, kGoodError = 1e-14, kTolerableError = 1e-12;
  // A stable solve's own rounding is about `kTargetError`. So one with `direct_` is refined only if
  // its error is above this.
  static constexpr double kUnrefinedError = 2 * kTargetError;
  // Refinement stops after a step that reduces the error by less than this factor.
  static constexpr double kSaddleGain = 1.5;

  // The ∞-norms of a right-hand side, of its solution, of A'y, and of the two residuals.
  struct Norms {
    double q, b, x, y, Aty, dual, primal;
  };

  void equilibrate(const SaddleSolver* previous, Monitor& monitor);
  void choose_method(const SaddleSolver* previous);
  bool factor(int variant, Monitor& monitor);
  void factor_first_usable(Monitor& monitor);
  [[noreturn]] static void refuse_indefinite();
  bool has_flat_direction(Monitor& monitor);
  // In accuracy.cpp. Each double returned is a backward error: the residual relative to its terms.
  double solve_directly(Vector& solution, Monitor& monitor);
  double solve_with_fallbacks(const Vector& data, Vector& solution, Monitor& monitor);
  double solve_with(SaddleMethod& method, const Vector& data, Vector& solution, Monitor& monitor);
  template <class Solve>
  double refine_with(Solve solve, Vector& solution, double target, Monitor& monitor);
  double backward_error(const Norms& norms) const;
  double measure(const Vector& solution, Monitor* monitor = nullptr);
  Matrix sketched_residuals(ConstBlock rhs, ConstBlock solutions, Monitor& monitor);
  bool reconcile_rows(SaddleMethod& method, const Vector& solution, const Vector& data);
  bool find_dependence(SaddleMethod& method, const Vector& solution, Vector& combination);
  // In columns.cpp.
  Eigen::ArrayX<bool> solve_batch(Block rhs, Block X, Monitor& monitor);
  void solve_rows(Block X, Monitor& monitor);
  Array refine_rows(ConstBlock rhs, Block X, Monitor& monitor);
  Array errors_of(ConstBlock rhs, ConstBlock X, const Array& dual, const Array& primal) const;

  SaddleMatrices given_, s_;  // before and after equilibration
  SaddleChoice choice_;
  Vector factor_;            // the scale factors of the variables, then of the rows of A
  double cost_ = 1;          // the scale factor of the objective
  Vector scaling_diagonal_;  // the |diagonal| of the Hessian for which the scaling was computed
  // Any of these may be null. With `direct_`, `method_` is made only if a solve comes to need it.
  // `rescue_` is a null-space fallback.
  std::unique_ptr<DirectKkt> direct_;
  std::unique_ptr<SaddleMethod> method_, rescue_;
  std::optional<ResidualSketch> sketch_;
  Index direct_solves_ = 0;
  int variant_ = 0;
  bool factored_ = false;
  Vector rhs_, residual_, trial_, product_;
};

}  // namespace lagrangian
