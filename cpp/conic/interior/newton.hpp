// The Newton equations of the interior method, for given residuals r_d and r_p:
//
//     P dx + A'dz = -η r_d,     A dx + ds = -η r_p,     G ds + G'⁻¹dz = -c
//
// A step is first found as a "reduced" vector, of dx and of dz in the kept rows. Expanding it meets
// the third equation, and the second outside the kept rows, to rounding. Refinement reduces the
// rest.
#pragma once

#include "conic/interior/reduced_matrix.hpp"
#include "linalg/iterative/refinement.hpp"

namespace lagrangian {

struct ConicStep {
  ConicStep(Index n, Index m, Index kept)
      : x(Vector::Zero(n)), error(n + kept), cones(Matrix::Zero(m, 4)) {}

  void add(double factor, const ConicStep& other) {
    x += factor * other.x;
    error += factor * other.error;
    cones += factor * other.cones;
  }

  Vector x;
  Vector
      error;  // the left sides minus the right ones: of the first equation, then of the kept rows
  Matrix cones;  // as in `ConeVectors`
};

class ConicNewton {
 public:
  ConicNewton(const ConicProblem& problem, ConeProduct& cones, Monitor& monitor);

  ConicStep make_step() const;
  // Call it after each `factor`, and before the next three.
  void set_residuals(const Vector& dual, const Vector& primal);
  // Sets the part of the reduced right side that c gives, from u = G'c.
  void reduce(const Vector& u, Vector& rhs);
  // Solves for η and c, given the result of `reduce` for c.
  void solve(double eta, const Vector& rhs, Vector& reduced);
  // dx'r_d - dz'r_p for that solution, which needs no expansion.
  double residual_work(double eta, const Vector& u, const Vector& reduced) const;
  void expand(double eta, const Vector& c, const Vector& reduced, ConicStep& step);
  // Sets `step.error`, and reduces it below these bounds if it can.
  Accuracy refine(double eta, ConicStep& step, double dual_bound, double primal_bound);

  ReducedMatrix matrix;

 private:
  void complete(ConicStep& step, const Vector& reduced, const Vector* c);
  void multiply_dual(ConicStep& step) const;

  const ConicProblem& problem_;
  ConeProduct& cones_;
  Monitor& monitor_;
  const std::vector<int>& kept_;
  Vector dual_, primal_;
  Vector residual_rhs_, work_weights_;  // the reduced right side for η = 1, and see `residual_work`
  double primal_work_ = 0;              // r_p'G'G r_p over the eliminated rows
  Vector rows_, scaled_rows_, rhs_, solution_, weights_;
  std::vector<ConicStep> corrections_;
};

}  // namespace lagrangian
