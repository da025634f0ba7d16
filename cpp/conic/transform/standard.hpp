// From the caller's statement of a problem to the methods'. No number changes: rows are sorted by
// kind, those without a bound are dropped, and each bound on x becomes a row.
#pragma once

#include "conic/problem.hpp"

namespace lagrangian {

// x, with the multipliers of the caller's rows and of the bounds.
struct ConicAnswer {
  Vector x, y, z;
};

class StandardForm {
 public:
  explicit StandardForm(const ConicData& data);

  const ConicProblem& problem() const { return problem_; }

  // The bounds' multipliers are those that best satisfy Px + q + A'y + z = 0.
  ConicPoint from_caller(const Vector& x, const Vector& y) const;
  ConicAnswer to_caller(const ConicPoint& point) const;
  // Moves x within its bounds, and leaves each variable one multiplier at most.
  void settle(ConicPoint& point) const;
  // The same for a ray. Its bounds' multipliers are set as in `from_caller`, without P and q.
  void settle_ray(ConicPoint& ray) const;

 private:
  struct BoundRow {
    int row, column;
    double sign;  // of its entry
  };

  void set_bound_multipliers(const Vector& z, Vector& y) const;

  const ConicData& data_;
  ConicProblem problem_;
  std::vector<int> source_;  // the caller's number of each row, or -1 for a bound
  std::vector<BoundRow> bounds_;
};

}  // namespace lagrangian
