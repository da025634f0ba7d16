#pragma once

#include "core/data_matrix.hpp"
#include "core/monitor.hpp"

namespace lagrangian {

// Throws `NonConvexError` if P has a negative diagonal entry, or an eigenvalue below -1e-4 once it
// is scaled to a unit diagonal.
void require_convex(const SharedMatrix& P, Monitor& monitor);

}  // namespace lagrangian
