// What the dual active-set method derives from P and A alone, and keeps from solve to solve:
// the factor of H = P + proximal terms, and H⁻¹c for each constraint normal c that has been needed.
#pragma once

#include "linalg/dense_ldl.hpp"
#include "qp/problem.hpp"

namespace lagrangian {

class Metric {
 public:
  Metric(const Problem& problem, Monitor& monitor);

  bool is_for(const Problem& problem) const { return problem.P == P_ && problem.A == A_; }
  // Whether P itself could be factored, which also proves it convex.
  bool is_definite() const { return proximal_.size() == 0; }
  bool is_usable() const { return usable_; }
  const Vector& proximal() const { return proximal_; }

  void solve(double* v) const { factor_.solve(v); }

  // c_k · v, where c_k is a unit vector for k < n and a row of A beyond.
  double normal_dot(Index k, const double* v) const { return k < n_ ? v[k] : A_->row_dot(k - n_, v); }
  // H⁻¹c_k
  const double* direction(Index k);
  // A cheap stand-in for 1 / √(c_k' H⁻¹ c_k), which makes violations comparable.
  const Vector& inverse_length() const { return inverse_length_; }

 private:
  bool factor(Monitor& monitor);

  SharedMatrix P_, A_;
  Index n_;
  DenseLdl factor_;
  Vector proximal_, inverse_length_;
  std::vector<Vector> directions_;
  bool usable_ = true;
};

}  // namespace lagrangian
