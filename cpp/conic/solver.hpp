// A conic solve from end to end: check, transform, method, transform back, verify.
#pragma once

#include "conic/settings.hpp"
#include "conic/transform/standard.hpp"

namespace lagrangian {

struct ConicSolution {
  Status status;
  const char* method;
  Residuals residuals;
  ConicAnswer answer;
  std::optional<ConicAnswer> certificate;  // y and z if infeasible, x if unbounded
};

// `start` has the caller's x and y.
ConicSolution solve_conic(const ConicData& data, const ConicSettings& settings,
                          const std::optional<ConicPoint>& start, Monitor& monitor);

// The same by the QP solver, if every cone is linear.
ConicSolution solve_as_qp(const ConicData& data, const ConicSettings& settings,
                          const std::optional<ConicPoint>& start, Monitor& monitor);

}  // namespace lagrangian
