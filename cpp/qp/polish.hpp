// Guess which bounds are active, and solve for the point where exactly those hold.
// A right guess ends a solve at full accuracy. A wrong one costs a factorisation and nothing else.
#pragma once

#include "qp/review.hpp"

namespace lagrangian {

// For each of (x, Ax): -1 at its lower bound, +1 at its upper bound or an equality, else 0.
using ActiveSet = std::vector<signed char>;

// The set that the multipliers' signs suggest.
ActiveSet active_set_of(const Problem& problem, const Vector& multipliers);

class Polish {
 public:
  Polish(const Workspace& workspace, KktSystem& kkt, Judge& judge);

  // Each further round adds the bounds that the last one broke, and drops those that pulled.
  // Where the set leaves the answer open, it stays near `start`.
  bool attempt(const Point& start, const ActiveSet& guess, int rounds, double regularisation);

  // What all attempts have taken, in the units of `Cost`.
  double spent() const { return spent_; }

 private:
  void factor(double regularisation);
  double residual(bool compensated);
  bool refine(bool compensated, int most_steps);
  Index revise(bool apply);
  bool settles();

  const Problem& p_;
  KktSystem& kkt_;
  Review review_;
  ActiveSet active_;
  Point point_, candidate_;
  Vector shift_, rhs_, step_;
  double spent_ = 0;
};

}  // namespace lagrangian
