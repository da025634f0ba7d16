// A back end on [H A' V'; A -δ 0; V 0 -1], which eliminating V's rows turns into that of H + V'V.
#pragma once

#include "kkt/saddle/method.hpp"

namespace lagrangian {

class Bordered {
 public:
  // Without `rows_of_A`, this solves with the Hessian alone.
  Bordered(const SaddleMatrices& matrices, bool rows_of_A, Monitor& monitor);
  Bordered with_values(const SaddleMatrices& matrices) const;

  // Returns whether the pivots were those of a matrix that is definite on the null space of A.
  bool factor(double primal_shift, double dual_shift, PivotRule rule, Monitor& monitor);

  // The first `size` unknowns, for a right-hand side that is zero beyond them.
  void solve(const double* rhs, double* solution, Index size);

  const Backend& backend() const { return *backend_; }

 private:
  Bordered(const SaddleMatrices& matrices, bool rows_of_A, std::unique_ptr<Backend> backend);

  bool rows_of_A_;
  Index n_, p_;
  std::unique_ptr<Backend> backend_;
  Vector rhs_, solution_;
};

}  // namespace lagrangian
