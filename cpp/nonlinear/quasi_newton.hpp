// The BFGS model of a Hessian, damped after Powell so that it stays definite. For many variables
// it keeps only the last few steps, as a multiple of I and a low rank.
#pragma once

#include <deque>

#include "nonlinear/program.hpp"

namespace lagrangian {

class QuasiNewton {
 public:
  // A model of the constraints' curvature alone has no reason to be `definite`. If it is dense, it
  // then takes symmetric rank-one updates from zero.
  QuasiNewton(Index n, bool definite);

  // The gradient changed by `change` over `step`.
  void update(const Vector& step, Vector change);
  void add_to(Curvature& curvature) const;
  bool is_fresh() const { return fresh_; }

 private:
  Vector times(const Vector& x) const;
  void unroll();

  Index n_;
  bool limited_, rank_one_, fresh_ = true;
  double scale_ = 1;
  Matrix dense_;
  std::deque<std::pair<Vector, Vector>> pairs_;
  Matrix vectors_;  // If limited: scale · I, plus the even columns' squares, less the odd ones'.
};

}  // namespace lagrangian
