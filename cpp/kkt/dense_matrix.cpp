#include "kkt/dense_matrix.hpp"

#include "core/threads.hpp"
#include "linalg/dense/kernels.hpp"
#include "linalg/products.hpp"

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

// Row k of `to` is row rows[k] of `from`, or row k if `rows` is null.
template <class Scalar>
void copy_rows(Strided<double> from, const int* rows, BlockOf<Scalar> to) {
  if (!rows) return copy_block(from.part(0, 0, to.rows, to.cols), to);
  constexpr Index kHeight = 16;
  double band[kHeight * kFilledColumns];
  for (Index k = 0; k < to.rows; k += kHeight) {
    const Index height = std::min(kHeight, to.rows - k);
    for (Index i = 0; i < height; ++i)
      std::copy_n(&from(rows[k + i], 0), to.cols, band + i * kFilledColumns);
    copy_thin(Strided<double>{band, height, to.cols, kFilledColumns, 1},
              to.part(k, 0, height, to.cols));
  }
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
    if (A.is_dense() && width > 0)
      copy_rows(view_of(A.transposed()).transposed().part(0, first, A.rows(), width), rows,
                K.part(n, first, p, width));
  });
  for (Index k = 0; !A.is_dense() && k < p; ++k)
    A.for_each_in_row(row(k),
                      [&](Index j, double v) { K.column(j)[n + k] = static_cast<Scalar>(v); });
}

void add_kkt_times_rows(Block out, double factor, const DataMatrix& P, const DataMatrix& A,
                        ConstBlock X, Monitor& monitor) {
  const Index n = A.cols(), p = A.rows();
  add_times_rows(out.columns(0, n), factor, P, true, X.columns(0, n), monitor);
  add_times_rows(out.columns(0, n), factor, A, true, X.columns(n, p), monitor);
  add_times_rows(out.columns(n, p), factor, A, false, X.columns(0, n), monitor);
}

template void fill_kkt_matrix(Block, const DataMatrix&, const DataMatrix&, const int*, Monitor&);
template void fill_kkt_matrix(BlockOf<float>, const DataMatrix&, const DataMatrix&, const int*,
                              Monitor&);

}  // namespace lagrangian
