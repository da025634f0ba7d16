#pragma once

#include "core/enumeration.hpp"
#include "core/monitor.hpp"
#include "core/residuals.hpp"
#include "kkt/choice.hpp"

namespace lagrangian {

LAGRANGIAN_ENUM(ConicMethod, automatic, interior, admm)

struct ConicSettings {
  ConicMethod method = ConicMethod::automatic;
  Tolerance tolerance;
  Limits limits;
  bool check_convexity = true;
  bool presolve = true;
  LinearSolver linear_solver = LinearSolver::automatic;
};

}  // namespace lagrangian
