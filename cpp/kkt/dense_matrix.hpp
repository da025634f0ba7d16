// The KKT matrix [P A'; A 0] as a dense array, and as an operator.
#pragma once

#include "core/block.hpp"
#include "core/data_matrix.hpp"

namespace lagrangian {

// Initialises K as a dense LDL' needs it. `rows` lists the rows of A to take, or is null for all.
template <class Scalar>
void fill_kkt_matrix(BlockOf<Scalar> K, const DataMatrix& P, const DataMatrix& A, const int* rows,
                     Monitor& monitor);

// out = [P A'; A 0] v.
inline void kkt_times(const DataMatrix& P, const DataMatrix& A, const Vector& v, Vector& out,
                      Monitor& monitor) {
  P.times(v.data(), out.data(), &monitor);
  A.times_both(v.data(), out.data() + A.cols(), v.data() + A.cols(), out.data(), &monitor);
}

// rhs - [P A'; A 0] v, with about the error of rounding the product once. The error of a long sum
// is several times that, and on ill-conditioned data would limit what refinement can gain.
Vector accurate_kkt_residual(const DataMatrix& P, const DataMatrix& A, const Vector& rhs,
                             const Vector& v);

// Adds factor · [P A'; A 0] v to each row of `out`, where v is the same row of X.
void add_kkt_times_rows(Block out, double factor, const DataMatrix& P, const DataMatrix& A,
                        ConstBlock X, Monitor& monitor);

}  // namespace lagrangian
