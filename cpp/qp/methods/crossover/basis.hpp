// A basis of the equilibrated LP  minimise q'x  subject to  Ax - s = 0,  lower ≤ (x, s) ≤ upper,
// with the values of all n + m variables. A nonbasic one need not be on a bound.
#pragma once

#include "linalg/sparse/lu.hpp"
#include "qp/problem.hpp"

namespace lagrangian {

class Basis {
 public:
  // Takes as many of the `preferred` variables as are independent, and then slacks.
  Basis(const Problem& problem, Vector values, const std::vector<int>& preferred, Monitor& monitor);

  const std::vector<int>& basic() const { return basic_; }  // by position
  int position(Index k) const { return position_[k]; }      // or -1

  // Factors afresh, with slacks for any columns that have become dependent.
  void refactor();
  bool is_stale() const { return lu_.is_stale(); }
  // Puts variable k at this position, given its `column`.
  void exchange(int position, int k, const Vector& column);

  // B⁻¹ times the column of variable k.
  void column(int k, Vector& out) const;
  // The row of B⁻¹[A -I] at this position.
  void row(int position, Vector& out) const;

  // Sets the basic values from the others, to the accuracy of the data.
  void solve_values();
  // The reduced costs for this cost of each variable, and the sizes of their terms. They are the
  // negated multipliers. `refinements` steps make them more accurate.
  void reduced_costs(const Vector& cost, int refinements, Vector& reduced, Vector& terms) const;

  // How many entries have been read, as in `Cost`.
  double work() const { return work_; }

  Vector values;

 private:
  void fill_with_slacks(std::vector<int> variables, double tolerance);

  const Problem& p_;
  const int n_, m_;
  Sparse rows_, columns_;  // `columns_` is [A -I]
  Monitor& monitor_;
  SparseLu lu_;
  std::vector<int> basic_, position_;
  mutable double work_ = 0;
};

}  // namespace lagrangian
