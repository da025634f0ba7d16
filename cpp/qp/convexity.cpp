#include "qp/convexity.hpp"

#include "core/errors.hpp"
#include "kkt/system.hpp"

namespace lagrangian {
namespace {

// Covariances that were rounded, or estimated pair by pair, are indefinite by this much.
constexpr double kNegativeEigenvalue = 1e-4;
// A zero diagonal entry stands for this share of the largest, so that noise beside it may pass.
constexpr double kZeroDiagonal = 1e-22;

[[noreturn]] void refuse(const std::string& reason) {
  throw NonConvexError("P is not positive semidefinite: " + reason +
                       ". Only convex problems are solved; check_convexity=False skips this test");
}

}  // namespace

void require_convex(const DataMatrix& P, Monitor& monitor) {
  if (P.nonzeros() == 0) return;
  const Index n = P.rows();
  const Vector diagonal = P.diagonal();
  Vector scale(n);
  for (Index j = 0; j < n; ++j) {
    if (diagonal[j] < 0) refuse(describe("P", j, j, diagonal[j]) + " is negative");
    scale[j] = 1 / std::sqrt(diagonal[j] > 0 ? diagonal[j] : kZeroDiagonal * P.largest_entry());
  }
  bool dominant = true;  // Gershgorin's discs then settle it without a factorisation.
  for (Index i = 0; i < n && (dominant || !P.is_dense()); ++i) {
    double radius = 0;
    P.for_each_in_row(i, [&](Index j, double v) {
      const double size = i == j ? 0 : std::abs(v) * scale[i] * scale[j];
      if (!(size <= 1 + kNegativeEigenvalue))
        refuse(describe("P", i, j, v) + " is too large for " + describe("P", i, i, diagonal[i]) +
               " and " + describe("P", j, j, diagonal[j]));
      radius += size;
    });
    dominant &= radius <= (diagonal[i] > 0) + kNegativeEigenvalue;
  }
  if (dominant) return;
  const SharedMatrix unit = share(P.scaled(scale.data(), scale.data()));
  KktSystem system(unit, share(DataMatrix::zero(0, n, false)), monitor);
  system.factor(Vector::Constant(n, kNegativeEigenvalue), monitor);
  if (system.repaired_pivots())
    refuse("scaled to a unit diagonal, it has an eigenvalue below " + describe(-kNegativeEigenvalue));
}

}  // namespace lagrangian
