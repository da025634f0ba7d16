// Direct methods for the saddle-point matrix [H A'; A 0] (Nocedal and Wright 2006, section
// 16.2). Each applies an approximate inverse; `SaddleSolver` chooses one, and refines and
// checks its result.
#pragma once

#include "kkt/backend.hpp"
#include "linalg/products.hpp"

namespace lagrangian {

// The Hessian is H + V'V, so that a diagonal plus a low-rank term need never be formed. A
// `SaddleMethod` receives these matrices equilibrated.
struct SaddleMatrices {
  SharedMatrix H, V, A;

  Index n() const { return A->cols(); }
  Index p() const { return A->rows(); }
  void hessian_times(const double* x, double* out, Monitor* monitor = nullptr) const;
  // Adds factor · [H + V'V, A'; A, 0] v to each row of `out`, where v is the same row of X.
  void add_times_rows(Block out, double factor, ConstBlock X, Monitor& monitor) const;
};

class SaddleMethod {
 public:
  virtual ~SaddleMethod() = default;

  // Factors in one of `variants()` ways, which differ in their regularisation, and
  // returns whether that succeeded. Variant 0 is the most accurate, and may require H
  // itself to be positive definite.
  virtual bool factor(int variant, Monitor& monitor) = 0;
  virtual int variants() const = 0;
  // Whether success of variant 0 proves the Hessian positive definite on the null space of A.
  virtual bool proves_definite() const = 0;

  virtual void solve(const Vector& rhs, Vector& solution) = 0;
  // Solves for each row of X, in place.
  virtual void solve_rows(Block X, Monitor& monitor) {
    solve_each_row(X, monitor, [&](const Vector& rhs, Vector& solution) { solve(rhs, solution); });
  }

  // The same method for new values in the same sparsity patterns. It shares any symbolic analysis.
  virtual std::unique_ptr<SaddleMethod> with_values(const SaddleMatrices& matrices) const = 0;

  // A rank-revealing method keeps the dependent rows' entries of `residual`, completes them to a u
  // with A'u = 0, scales that to ‖u‖∞ = 1, and returns true.
  virtual bool combine_dependent_rows(Vector& /*residual*/) { return false; }

  // Columns that span the null space of A, if the method has them.
  virtual const Matrix* basis() const { return nullptr; }
};

std::unique_ptr<SaddleMethod> make_whole_ldl(const SaddleMatrices& matrices, Monitor& monitor);
std::unique_ptr<SaddleMethod> make_schur(const SaddleMatrices& matrices, Monitor& monitor);
std::unique_ptr<SaddleMethod> make_null_space(const SaddleMatrices& matrices);

// If the rows of A are eliminated last, this dual shift suffices to keep the pivots of dependent
// rows away from zero.
inline constexpr double kLastRowShift = 1e-13;

}  // namespace lagrangian
