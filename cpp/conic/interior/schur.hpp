// A semidefinite cone's term of the Newton system: the Schur complement M_ij = ⟨A_i, V A_j V⟩,
// where A_j is column j of the cone's rows, as a matrix, and V = R'R for the cone's scaling R.
//
// It is formed in one of two ways. The Gram matrix of the R A_j R' is the more accurate. Where
// that is too slow, the sparse formulae of Fujisawa, Kojima and Nakata (1997) are used.
#pragma once

#include "conic/cones/semidefinite.hpp"
#include "core/data_matrix.hpp"

namespace lagrangian {

class SchurBlock {
 public:
  // The cone's rows have `count` variables, and `position` maps each to its place among them.
  SchurBlock(const DataMatrix& A, const Semidefinite& cone, Index count,
             const std::vector<int>& position);

  // The lower triangle of M.
  const Matrix& form(const Semidefinite& cone, Monitor& monitor);
  // The matrix B whose columns are the packed R A_j R', so that M = B'B.
  const Matrix& scaled_columns(const Semidefinite& cone, Monitor& monitor);
  double gram_flops() const { return 1.0 * packed_place(0, side_) * M_.size(); }
  // Changes to the Gram matrix if that is affordable, and returns whether it did.
  bool sharpen();
  bool uses_gram() const { return uses_gram_; }

 private:
  // An entry of an A_j, with row ≤ column. `value` is halved on the diagonal. The places are those
  // of the row and the column among the indices that A_j touches.
  struct Entry {
    int row, column, row_place, column_place;
    double value;
  };

  void split_congruence(const Matrix& T, Index j);
  void form_sparsely(const Matrix& R, Monitor& monitor);
  double sparse_flops(Index j, double later_entries, bool multiplies_out) const;

  Index side_;
  std::vector<int> start_, order_;  // `order_` has the columns with the most entries first.
  std::vector<Entry> entries_;
  Sparse touched_;
  double gram_flops_ = 0, sparse_flops_ = 0;
  bool uses_gram_;
  Matrix M_, scaled_, V_, product_, left_, right_;
  Index rank_ = 0;  // the columns of `left_` and `right_` that are in use
};

}  // namespace lagrangian
