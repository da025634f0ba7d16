// The caller's arrays, of settled types and shapes, copied and checked into a `Problem`.
#pragma once

#include "core/intake.hpp"
#include "qp/problem.hpp"

namespace lagrangian {

struct ProblemSource : BoxSource {
  std::optional<MatrixSource> P, A;
  std::optional<StridedVector> q;
  Triangle triangle = Triangle::whole;
  const char* cost_name = "q";
};

// Replaces the parts that are given. After an `InputError`, `problem` is to be thrown away.
void take_problem(const ProblemSource& source, Problem& problem);

struct StartSource {
  std::optional<StridedVector> x0, y0, z0;
};

// Nothing if no part is given. Otherwise the missing parts are zero.
std::optional<Point> take_start(const StartSource& source, const Problem& problem);

}  // namespace lagrangian
