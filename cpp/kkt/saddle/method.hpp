// The ways to solve [H A'; A 0] that `SaddleSolver` chooses among. Each gives an approximate
// inverse; the solver refines and checks.
#pragma once

#include "kkt/backend.hpp"

namespace lagrangian {

// Equilibrated. The Hessian is H + V'V, so that a diagonal plus a low rank is never multiplied out.
struct SaddleMatrices {
  SharedMatrix H, V, A;

  Index n() const { return A->cols(); }
  Index p() const { return A->rows(); }
  void hessian_times(const double* x, double* out) const;
};

class SaddleMethod {
 public:
  virtual ~SaddleMethod() = default;

  // Factors in one of `variants()` ways, which differ in their regularisation, and says whether
  // that went well. The first is the most accurate, and may ask H itself to be definite.
  virtual bool factor(int variant, Monitor& monitor) = 0;
  virtual int variants() const = 0;
  // Whether the first variant going well proves the Hessian definite on the null space of A.
  virtual bool proves_definite() const = 0;

  virtual void solve(const Vector& rhs, Vector& solution) = 0;

  // The method for other values in the same patterns, sharing any analysis.
  virtual std::unique_ptr<SaddleMethod> with_values(const SaddleMatrices& matrices) const = 0;

  // A method that knows the rank extends the dependent rows' residuals to a combination of rows
  // that vanishes, with a largest entry of one.
  virtual bool combine_dependent_rows(Vector& /*residual*/) { return false; }

  // Columns that span the null space of A, if the method has them.
  virtual const Matrix* basis() const { return nullptr; }
};

std::unique_ptr<SaddleMethod> make_whole_ldl(const SaddleMatrices& matrices, Monitor& monitor);
std::unique_ptr<SaddleMethod> make_schur(const SaddleMatrices& matrices, Monitor& monitor);
std::unique_ptr<SaddleMethod> make_null_space(const SaddleMatrices& matrices);

// Where rows are eliminated last, this shift is enough to step over the dependent ones.
inline constexpr double kLastRowShift = 1e-13;

}  // namespace lagrangian
