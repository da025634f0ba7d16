// A problem that is solved in place of the caller's, with the way back to the caller's unknowns.
#pragma once

#include "qp/problem.hpp"

namespace lagrangian {

class Equivalent {
 public:
  virtual ~Equivalent() = default;

  virtual const Problem& problem() const = 0;
  // A point that is not optimal keeps its residuals, up to the coefficients that were divided out.
  virtual Point recover(const Point& point) const = 0;
  // For a ray in `x`, or Farkas multipliers. The other part is zero.
  virtual Point recover_certificate(const Point& certificate) const = 0;
};

}  // namespace lagrangian
