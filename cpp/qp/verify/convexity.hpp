// The convexity test: Gershgorin's theorem; for a large dense P, a Cholesky factorisation in single
// precision; and if neither settles it, one in double precision with a shift. Where a factor is to
// be avoided, conjugate gradients search for negative curvature (Royer, O'Neill and Wright 2020).
#pragma once

#include "core/data_matrix.hpp"
#include "core/monitor.hpp"
#include "kkt/choice.hpp"

namespace lagrangian {

// Covariances that were rounded, or estimated pair by pair, are indefinite by this much.
inline constexpr double kNegativeEigenvalue = 1e-4;
// Rounding P to single precision can change d'Pd by this fraction of |d|'|P||d|.
inline constexpr double kSinglePrecision = 1.2e-7;

enum class Convexity { semidefinite, slightly_indefinite };

// Throws `NonConvexError` if P has a negative diagonal entry, or an eigenvalue below -1e-4 once it
// is scaled to a unit diagonal. It counts as semidefinite if none is below `-kSinglePrecision`.
Convexity require_convex(const SharedMatrix& P, Monitor& monitor,
                         LinearSolver solver = LinearSolver::direct);

}  // namespace lagrangian
