#pragma once

#include "core/monitor.hpp"

namespace lagrangian {

enum class Method { automatic, interior, admm, alm, dual_admm, active_set };

inline const char* name_of(Method method) {
  constexpr const char* kNames[] = {"auto", "interior", "admm", "alm", "dual_admm", "active_set"};
  return kNames[static_cast<int>(method)];
}

struct Tolerance {
  double absolute = 1e-8, relative = 1e-8;
};

struct Settings {
  Method method = Method::automatic;
  Tolerance tolerance;
  Limits limits;
  bool check_convexity = true;
  bool polish = true;
  bool plain = false;                // the textbook iteration: no scaling, adaptation or polish
  std::optional<double> penalty;     // fixed, in the caller's units
  std::optional<double> relaxation;  // of ADMM, in (0, 2)
};

}  // namespace lagrangian
