#include "kkt/dense_matrix.hpp"

#include "core/threads.hpp"
#include "linalg/dense/kernels.hpp"

namespace lagrangian {
namespace {

// The columns that one task fills.
constexpr Index kFilledColumns = 128;

template <class Scalar>
void fill_hessian_column(Scalar* column, Index j, Index top, const DataMatrix& P) {
  if (P.is_dense()) return void(std::copy_n(&P.transposed()(top, j), P.rows() - top, column + top));
  std::fill(column + top, column + P.rows(), Scalar{0});
  P.for_each_in_row(j, [&](Index i, double v) { column[i] = static_cast<Scalar>(v); });
}

}  // namespace

template <class Scalar>
void fill_kkt_matrix(BlockOf<Scalar> K, const DataMatrix& P, const DataMatrix& A, const int* rows,
                     Monitor& monitor) {
  const Index n = A.cols(), size = K.cols, p = size - n;
  const auto row = [&](Index k) { return rows ? Index{rows[k]} : k; };
  const Index tasks = (size + kFilledColumns - 1) / kFilledColumns;
  for_parts(tasks, kFlopsPerEntryRead * size * size, &monitor, [&](Index task) {
    const Index first = task * kFilledColumns, end = std::min(first + kFilledColumns, size);
    for (Index j = first; j < end; ++j) {
      const Index top = std::max<Index>(0, j - kAboveDiagonal);
      if (j < n) fill_hessian_column(K.column(j), j, top, P);
      if (j >= n || !A.is_dense())
        std::fill(K.column(j) + (j < n ? n : top), K.column(j) + size, Scalar{0});
    }
    const Index width = std::min(end, n) - first;
    for (Index k = 0, run; A.is_dense() && width > 0 && k < p; k += run) {
      for (run = 1; k + run < p && row(k + run) == row(k) + run;) ++run;
      copy_block(view_of(A.transposed()).transposed().part(row(k), first, run, width),
                 K.part(n + k, first, run, width));
    }
  });
  for (Index k = 0; !A.is_dense() && k < p; ++k)
    A.for_each_in_row(row(k),
                      [&](Index j, double v) { K.column(j)[n + k] = static_cast<Scalar>(v); });
}

template void fill_kkt_matrix(Block, const DataMatrix&, const DataMatrix&, const int*, Monitor&);
template void fill_kkt_matrix(BlockOf<float>, const DataMatrix&, const DataMatrix&, const int*,
                              Monitor&);

}  // namespace lagrangian
