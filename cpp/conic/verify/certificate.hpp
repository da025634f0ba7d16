// The checks behind `primal_infeasible` and `dual_infeasible`, on the caller's own data.
//
// Each equation of a certificate must hold relative to its own terms, and its cones must hold once
// each entry has moved by as little. So it is exact for data that differ from the caller's in about
// the ninth digit, whatever their units. A problem whose solution is merely huge does not pass.
#pragma once

#include "conic/cones/projection.hpp"
#include "conic/problem.hpp"

namespace lagrangian {

// Whether y is in the dual cone, with A'y = 0 and b'y < 0.
bool is_farkas_ray(const ConicProblem& problem, const Vector& y, Projector& projector);

// Whether Px = 0, q'x < 0 and -Ax is in the cone.
bool is_descent_ray(const ConicProblem& problem, const Vector& x, Projector& projector);

}  // namespace lagrangian
