// The interface of a back end that factors and solves the regularised KKT system
//
//     [ P + diag(d_x)   A'         ] [x]   [r_x]
//     [ A               -diag(d_y) ] [y] = [r_y]
//
// Vectors are stacked, n entries and then m, and `shift` is (d_x, d_y). A shift of `kRemovedPivot`
// fixes its unknown at zero and drops its equation. A negative one needs `PivotRule::any_sign`.
#pragma once

#include "core/block.hpp"
#include "core/data_matrix.hpp"
#include "core/monitor.hpp"
#include "linalg/pivots.hpp"

namespace lagrangian {

// In exact arithmetic a quasi-definite matrix's pivot is at least its shift in magnitude. One below
// this fraction of the shift is attributed to rounding error, and replaced.
inline constexpr double kPivotFloor = 1e-3;
// In an equilibrated matrix, a pivot above this is positive by more than rounding error.
inline constexpr double kDefinitePivot = 1e-9;

enum class PivotRule {
  quasi_definite,  // P is semidefinite, so pivots are positive for x and negative for y
  definite,        // the same, and the pivots for x must exceed `kDefinitePivot`
  any_sign,        // any nonzero pivot is accepted, so that the signs give the inertia
};

// The value for `Pivots::floor`.
inline double pivot_floor(PivotRule rule, bool of_x, double shift) {
  if (rule == PivotRule::any_sign) return 0;
  if (!of_x) return -kPivotFloor * shift;
  return rule == PivotRule::definite ? kDefinitePivot : kPivotFloor * shift;
}

// Estimated times, in units of one multiplication with an indexed operand. Methods budget their
// work by these and never by the clock, so that their iterates are reproducible.
struct Cost {
  double factor, solve;

  double of_newton_step() const { return factor + 4 * solve; }  // with its refinement
};

class Backend {
 public:
  virtual ~Backend() = default;
  virtual void factor(const Vector& shift, PivotRule rule, Monitor& monitor) = 0;
  // If it suits, a quasi-definite matrix may be factored in single precision, for `solve` alone. If
  // that returns false, `factor` must follow.
  virtual bool suits_single() const { return false; }
  virtual bool factor_single(const Vector& /*shift*/, Monitor&) { return false; }
  virtual void solve(const double* rhs, double* solution) = 0;
  // Solves for each row of X, in place.
  virtual void solve_rows(Block X, Monitor& monitor) = 0;
  virtual const Pivots& pivots() const = 0;
  virtual bool is_dense() const = 0;
  virtual Cost cost() const = 0;
  // A back end for new values in the same sparsity pattern. It shares this one's symbolic analysis.
  virtual std::unique_ptr<Backend> with_values(SharedMatrix P, SharedMatrix A) const = 0;
};

bool suits_dense_backend(const DataMatrix& P, const DataMatrix& A);
// Dense or sparse, for a matrix that will be factored once or twice.
std::unique_ptr<Backend> make_backend(SharedMatrix P, SharedMatrix A, Monitor& monitor);
std::unique_ptr<Backend> make_dense_backend(SharedMatrix P, SharedMatrix A);

}  // namespace lagrangian
