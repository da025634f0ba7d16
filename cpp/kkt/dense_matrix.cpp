#include "kkt/dense_matrix.hpp"

#include "core/compensated.hpp"
#include "core/lanes.hpp"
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

// Long sums are taken in runs of this many terms, each of which starts from zero.
constexpr Index kRunLength = 32;

// sums -= M'y
void subtract_transposed_times(const DataMatrix& M, const double* y,
                               std::vector<CompensatedSum>& sums) {
  if (!M.is_dense())
    return M.for_each([&](Index i, Index j, double v) { sums[j].add_product(v, -y[i]); });
  Vector run(M.cols());
  for (Index first = 0; first < M.rows(); first += kRunLength) {
    run.setZero();
    add_columns(
        std::min(kRunLength, M.rows() - first),
        [&](Index k) { return &M.transposed()(0, first + k); },
        [&](Index k) { return -y[first + k]; }, M.cols(), run.data());
    for (Index j = 0; j < M.cols(); ++j) sums[j].add(run[j]);
  }
}

// `add_times_rows`, in runs if M is dense.
void add_in_runs(Block out, double factor, const DataMatrix& M, bool transposed, ConstBlock X,
                 Monitor& monitor) {
  if (!M.is_dense()) return add_times_rows(out, factor, M, transposed, X, monitor);
  const Strided<double> right =
      transposed ? view_of(M.transposed()) : view_of(M.transposed()).transposed();
  for (Index first = 0; first < X.cols; first += kRunLength) {
    const Index count = std::min(kRunLength, X.cols - first);
    add_product(out,
                Product<double>{factor, X.columns(first, count).view(),
                                right.part(0, first, right.rows, count)},
                Part::whole, monitor);
  }
}

}  // namespace

Vector accurate_kkt_residual(const DataMatrix& P, const DataMatrix& A, const Vector& rhs,
                             const Vector& v) {
  const Index n = A.cols(), p = A.rows();
  std::vector<CompensatedSum> sums(rhs.begin(), rhs.begin() + n);
  subtract_transposed_times(P, v.data(), sums);
  subtract_transposed_times(A, v.data() + n, sums);
  Vector residual(n + p);
  for (Index j = 0; j < n; ++j) residual[j] = sums[j].value();
  A.times(v.data(), residual.data() + n);
  residual.tail(p) = rhs.tail(p) - residual.tail(p);
  return residual;
}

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
  add_in_runs(out.columns(0, n), factor, P, true, X.columns(0, n), monitor);
  add_in_runs(out.columns(0, n), factor, A, true, X.columns(n, p), monitor);
  add_in_runs(out.columns(n, p), factor, A, false, X.columns(0, n), monitor);
}

template void fill_kkt_matrix(Block, const DataMatrix&, const DataMatrix&, const int*, Monitor&);
template void fill_kkt_matrix(BlockOf<float>, const DataMatrix&, const DataMatrix&, const int*,
                              Monitor&);

}  // namespace lagrangian
