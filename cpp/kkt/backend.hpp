// A way to factor and solve the saddle-point system
//
//     [ P + diag(d_x)   A'         ] [x]   [r_x]
//     [ A               -diag(d_y) ] [y] = [r_y]
//
// Vectors are stacked, n entries and then m. A shift may be `kOff`. One that is negative
// needs `PivotRule::any_sign`.
#pragma once

#include "core/data_matrix.hpp"
#include "core/monitor.hpp"
#include "linalg/pivots.hpp"

namespace lagrangian {

// A pivot is at least its shift. One below this share of it is taken for lost, and repaired.
inline constexpr double kPivotFloor = 1e-3;
// In an equilibrated matrix, a pivot above this is not rounding's work.
inline constexpr double kDefinitePivot = 1e-9;

enum class PivotRule {
  quasi_definite,  // P is semidefinite, so each pivot has the sign of its shift
  definite,        // the same, and x's pivots are to be clearly positive without their shifts
  any_sign,
};

// The value for `Pivots::floor`.
inline double pivot_floor(PivotRule rule, bool of_x, double shift) {
  if (rule == PivotRule::any_sign) return 0;
  if (!of_x) return -kPivotFloor * shift;
  return rule == PivotRule::definite ? kDefinitePivot : kPivotFloor * shift;
}

// Estimated times, in units of one indexed multiplication. Methods budget by these and never by
// the clock, so that their iterates are reproducible.
struct Cost {
  double factor, solve;
};

class Backend {
 public:
  virtual ~Backend() = default;
  virtual void factor(const Vector& shift, PivotRule rule, Monitor& monitor) = 0;
  virtual void solve(const double* rhs, double* solution) = 0;
  virtual const Pivots& pivots() const = 0;
  virtual bool is_dense() const = 0;
  virtual Cost cost() const = 0;
  // A back end for other values in the same pattern, which shares this one's analysis.
  virtual std::unique_ptr<Backend> with_values(SharedMatrix P, SharedMatrix A) const = 0;
};

// Dense or sparse, as the matrices' density suggests.
std::unique_ptr<Backend> make_backend(SharedMatrix P, SharedMatrix A, Monitor& monitor);
std::unique_ptr<Backend> make_dense_backend(SharedMatrix P, SharedMatrix A);
std::unique_ptr<Backend> make_sparse_backend(SharedMatrix P, SharedMatrix A, Monitor& monitor);

}  // namespace lagrangian
