// The choice between a factor and Krylov steps, before any arithmetic.
#pragma once

#include "core/enumeration.hpp"
#include "kkt/sparse_backend.hpp"

namespace lagrangian {

LAGRANGIAN_ENUM(LinearSolver, automatic, direct, iterative)

// The time of a factorisation, as in `Cost`, if Krylov steps should be tried first, and
// otherwise nullopt. On a large graph that is plainly wide the plan is left unordered. The time is
// then that of several orderings, after which it is worth asking for the true one.
std::optional<double> cost_of_avoided_factor(SparsePlan& plan, const DataMatrix& P,
                                             const DataMatrix& A, Monitor& monitor);

}  // namespace lagrangian
