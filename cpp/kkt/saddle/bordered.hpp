// Solves with the Hessian H + V'V without forming it, by factoring [H A' V'; A -δI 0; V 0 -I].
// Eliminating the last block gives [H + V'V, A'; A, -δI].
#pragma once

#include "kkt/saddle/method.hpp"

namespace lagrangian {

class Bordered {
 public:
  // Without `rows_of_A`, this solves with the Hessian alone.
  Bordered(const SaddleMatrices& matrices, bool rows_of_A, Monitor& monitor);
  Bordered with_values(const SaddleMatrices& matrices) const;

  // Adds `primal_shift` · I to H, with δ = `dual_shift`. Returns whether the inertia is that of a
  // Hessian that is positive definite on the null space of A.
  bool factor(double primal_shift, double dual_shift, PivotRule rule, Monitor& monitor);

  // The first `size` unknowns, for a right-hand side that is zero beyond them.
  void solve(const double* rhs, double* solution, Index size);
  // The same for each row of X, in place.
  void solve_rows(Block X, Monitor& monitor);

  const Backend& backend() const { return *backend_; }

 private:
  Bordered(const SaddleMatrices& matrices, bool rows_of_A, std::unique_ptr<Backend> backend);

  bool rows_of_A_;
  Index n_, p_;
  std::unique_ptr<Backend> backend_;
  Vector rhs_, solution_;
};

}  // namespace lagrangian
