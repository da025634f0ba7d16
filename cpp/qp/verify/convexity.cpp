#include "qp/verify/convexity.hpp"

#include "core/errors.hpp"
#include "kkt/backend.hpp"
#include "kkt/direct.hpp"

namespace lagrangian {
namespace {

// A zero diagonal entry is scaled as if it were this fraction of P's largest entry, so that
// rounding noise in its row can pass.
constexpr double kZeroDiagonal = 1e-22;

[[noreturn]] void throw_nonconvex(const std::string& reason) {
  throw NonConvexError("P is not positive semidefinite: " + reason +
                       ". Only convex problems are solved; check_convexity=False skips this test");
}

// Whether Gershgorin's discs prove the scaled P semidefinite, which saves a factorisation.
bool is_diagonally_dominant(const DataMatrix& P, const Vector& diagonal, const Vector& scale) {
  for (Index i = 0; i < P.rows(); ++i) {
    if (!(P.row_magnitude(i, scale.data()) * scale[i] <= 2 * (diagonal[i] > 0) + kSinglePrecision))
      return false;
  }
  return true;
}

// The message names an entry with |P_ij| > √(P_ii P_jj), if there is one.
[[noreturn]] void throw_with_cause(const DataMatrix& P, const Vector& diagonal) {
  P.for_each([&](Index i, Index j, double v) {
    if (std::abs(v) > (1 + kNegativeEigenvalue) * std::sqrt(diagonal[i]) * std::sqrt(diagonal[j]))
      throw_nonconvex(describe("P", i, j, v) + " is too large for " +
                      describe("P", i, i, diagonal[i]) + " and " +
                      describe("P", j, j, diagonal[j]));
  });
  throw_nonconvex("scaled to a unit diagonal, it has an eigenvalue below " +
                  describe(-kNegativeEigenvalue));
}

}  // namespace

Convexity require_convex(const SharedMatrix& matrix, Monitor& monitor) {
  const DataMatrix& P = *matrix;
  if (P.nonzeros() == 0) return Convexity::semidefinite;
  const Index n = P.rows();
  const Vector diagonal = P.diagonal();
  Vector scale(n);
  for (Index j = 0; j < n; ++j) {
    if (diagonal[j] < 0) throw_nonconvex(describe("P", j, j, diagonal[j]) + " is negative");
    const double root = diagonal[j] > 0 ? std::sqrt(diagonal[j])
                                        : std::sqrt(kZeroDiagonal) * std::sqrt(P.largest_entry());
    scale[j] = 1 / root;
  }
  if (is_diagonally_dominant(P, diagonal, scale)) return Convexity::semidefinite;
  if (is_clearly_definite(matrix, monitor)) return Convexity::semidefinite;
  // Diagonal scaling keeps the signs of the pivots, so P is scaled only if its range is extreme.
  const bool extreme = scale.minCoeff() < 1e-15 || scale.maxCoeff() > 1e100;
  const auto factor = make_backend(extreme ? scaled(matrix, scale.data(), scale.data()) : matrix,
                                   make_shared_matrix(DataMatrix::zero(0, n, false)), monitor);
  if (extreme) scale.setOnes();
  const auto is_definite_with = [&](double shift) {
    factor->factor(shift * scale.array().square().inverse(), PivotRule::quasi_definite, monitor);
    return factor->pivots().repairs() == 0;
  };
  if (is_definite_with(kSinglePrecision)) return Convexity::semidefinite;
  if (!is_definite_with(kNegativeEigenvalue)) throw_with_cause(P, diagonal);
  return Convexity::slightly_indefinite;
}

}  // namespace lagrangian
