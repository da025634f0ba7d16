// The interior method's first point.
#pragma once

#include "conic/interior/newton.hpp"

namespace lagrangian {

struct ConicStart {
  Vector x, s, z;
  double distance = 1;  // from the solution, as a fraction of a cold start's
};

// The least-squares solutions of the primal and the dual equations, moved well inside the cones, as
// Mehrotra (1992) does for the orthant.
ConicStart find_cold_start(const ConicProblem& problem, ConeProduct& cones, ConicNewton& newton,
                           Monitor& monitor);

// A given point, moved inside the cones by about its residuals (compare Skajaa, Andersen and Ye
// 2013). Returns nothing if those are so large that a cold start is as good.
std::optional<ConicStart> find_warm_start(const ConicProblem& problem, ConeProduct& cones,
                                          const ConicPoint& near, Monitor& monitor);

}  // namespace lagrangian
