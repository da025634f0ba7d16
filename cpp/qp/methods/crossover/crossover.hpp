// Crossover: from a nearly optimal point of an LP to an optimal vertex (Megiddo 1991; Bixby and
// Saltzman 1994). Dual and primal "push" steps reach a basic solution without losing optimality,
// and the primal simplex method then mends what the point had wrong.
#pragma once

#include "qp/methods/incumbent.hpp"
#include "qp/transform/scaling.hpp"

namespace lagrangian {

// `start` is in the caller's units, and `scaled` is the incumbent's problem under `scaling`. It
// ends `stalled` if no vertex passes, or after `most_work`, as in `Cost`. The pivots between two
// factorisations count as one iteration.
std::optional<Status> cross_over(const Problem& scaled, const Scaling& scaling, const Point& start,
                                 QpIncumbent& incumbent, double most_work);
// The same, with a scaling of its own and no limit on its work.
std::optional<Status> cross_over(const Point& start, QpIncumbent& incumbent);

}  // namespace lagrangian
