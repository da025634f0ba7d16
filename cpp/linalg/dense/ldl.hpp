// Dense LDL' without pivoting, blocked and left-looking. For a positive definite matrix this is the
// square-root-free Cholesky factorisation (Golub and Van Loan 2013, chapter 4).
#pragma once

#include "linalg/dense/kernels.hpp"

namespace lagrangian {

// Factors the lower triangle of L. With `stop_at_repair`, a repaired pivot ends the work early.
template <class Scalar>
void factor_in_place(BlockOf<Scalar> L, Pivots& pivots, bool stop_at_repair, Monitor& monitor);

// `Scalar` is the precision of the factor. Vectors are in double precision with either.
template <class Scalar>
class DenseLdlOf {
 public:
  // Returns storage for a matrix of this order. Before `factor`, set `pivots.floor` and initialise
  // the lower triangle and the `kAboveDiagonal` entries above it.
  BlockOf<Scalar> prepare(Index size);
  void factor(Monitor& monitor) { factor_in_place(unit_factor(), pivots, false, monitor); }
  // Returns false, soon, if a pivot needs repair. The factor is then unusable.
  bool try_factor(Monitor& monitor) {
    factor_in_place(unit_factor(), pivots, true, monitor);
    return pivots.repairs() == 0;
  }

  // Solves with the whole matrix, or with its leading block of this order. With a monitor, threads
  // share a large solve. That does not change its bits.
  void solve(double* x, Monitor* monitor = nullptr) const { solve_leading(x, size_, monitor); }
  void solve_leading(double* x, Index order, Monitor* monitor) const;
  // Solves for each row of X.
  void solve_rows(BlockOf<Scalar> X, Monitor& monitor) const;

  Index size() const { return size_; }
  void release() {
    storage_.resize(0, 0);
    size_ = 0;
  }

  Pivots pivots;

 private:
  BlockOf<Scalar> unit_factor() const { return {data_, size_, size_, stride_}; }

  Matrix storage_;
  Scalar* data_ = nullptr;  // the first cache line of `storage_`
  Index size_ = 0, stride_ = 0;
};

using DenseLdl = DenseLdlOf<double>;

}  // namespace lagrangian
