#pragma once

#include "core/enumeration.hpp"
#include "core/monitor.hpp"
#include "core/residuals.hpp"
#include "kkt/choice.hpp"

namespace lagrangian {

// Only `automatic` chooses the last four: `kkt` is a direct solve of an equality-constrained
// problem, `polish` solves from the active set of a warm start, `presolve` left nothing to solve,
// and `crossover` finishes an LP on which the interior method has stalled.
LAGRANGIAN_ENUM(Method, automatic, interior, admm, alm, dual_admm, active_set, kkt, polish,
                presolve, crossover)

struct Settings {
  Method method = Method::automatic;
  Tolerance tolerance;
  Limits limits;
  bool check_convexity = true;
  bool polish = true;
  bool presolve = true;
  bool vertex = false;  // an LP's solution must be basic
  LinearSolver linear_solver = LinearSolver::automatic;
  bool plain = false;                // the textbook iteration: no scaling, adaptation or polish
  std::optional<double> penalty;     // fixed, in the caller's units
  std::optional<double> relaxation;  // of ADMM, in (0, 2)

  // The method must then run on the problem as it was given.
  bool is_textbook() const { return plain || penalty; }
};

}  // namespace lagrangian
