// Sparse LDL' in double-double arithmetic (Dekker 1971), a row at a time (Davis 2005). It is some
// thirty times as slow as `SparseLdl`, and is for quasi-definite matrices too ill-conditioned for
// it.
#pragma once

#include "core/compensated.hpp"
#include "linalg/sparse/ordering.hpp"

namespace lagrangian {

class PreciseLdl {
 public:
  // `triangle` holds each off-diagonal entry once, and no diagonal. Its values are not read.
  PreciseLdl(const Sparse& triangle, Elimination elimination);

  // `values` are those of the triangle, and then the diagonal. `floor` is as in `Pivots`. Returns
  // false at a pivot that would need repair.
  bool factor(const CompensatedSum* values, const Vector& floor, Monitor& monitor);
  void solve(const double* rhs, double* solution);

 private:
  CompensatedSum unknown(Index k) const { return CompensatedSum(high_[k], low_[k]).normalised(); }
  void set_unknown(Index k, const CompensatedSum& v) { high_[k] = v.high(), low_[k] = v.low(); }
  void subtract_column(int j, const CompensatedSum& factor);

  Elimination elimination_;
  // The rows of the permuted strict lower triangle. Each value is the number of an entry.
  Sparse rows_;
  // L by columns. Column j has been filled up to end_[j].
  std::vector<Index> start_, end_;
  std::vector<int> index_;
  Matrix entries_;  // their high parts, and their low ones
  std::vector<CompensatedSum> inverse_pivots_;
  Vector high_, low_;  // the unknowns of a substitution
};

}  // namespace lagrangian
