// Gram matrices. One of a few long rows has too few panels to share among threads, and its rows are
// too long for the cache. So it is summed over slices of the columns, each of which is read once.
#include "core/threads.hpp"
#include "linalg/dense/kernels.hpp"
#include "linalg/dense/tile.hpp"

namespace lagrangian {
namespace {

// Each thread's task is one of at most `kGramParts` sums, over at least this many columns.
constexpr Index kGramParts = 8, kLeastPartColumns = 2048;
// With more rows than this, the product's own panels are enough.
constexpr Index kMostSlicedRows = 4 * kPanelWidth;
// Up to this many contiguous rows are multiplied where they lie, in slices that fit the L2 cache.
constexpr Index kMostDottedRows = 96, kDottedColumns = 384;

// G(i + r, j + c) += left[r] · right(j + c, :), for the `Rows` rows that `left` holds.
template <int Rows, int Columns>
void add_dots(Block G, const double* left, Strided<double> right) {
  Lanes sums[Columns][Rows];
  for (auto& column : sums)
    for (Lanes& sum : column) sum = Lanes::all(0);
  for_lanes(right.cols, [&](Index k, auto... mask) {
    Lanes parts[Rows];
    LAGRANGIAN_UNROLL
    for (int r = 0; r < Rows; ++r) parts[r] = Lanes::load(left + r * kDottedColumns + k, mask...);
    LAGRANGIAN_UNROLL
    for (int c = 0; c < Columns; ++c) {
      Lanes entries = Lanes::load(right.data + c * right.row_stride + k, mask...);
      keep_in_register(entries);
      LAGRANGIAN_UNROLL
      for (int r = 0; r < Rows; ++r) sums[c][r].add_product(parts[r], entries);
    }
  });
  for (int c = 0; c < Columns; ++c)
    for (Index r = 0; r < Rows; ++r)
      if (r < G.rows) G.column(c)[r] += sums[c][r].sum();
}

// Each entry is a dot product of two rows, three rows by four at a time.
void add_gram_by_dots(Block G, Strided<double> M, const double* weights, Strided<double> next) {
  constexpr Index kRows = 3;
  alignas(kCacheLine) double left[kRows * kDottedColumns];
  Prefetcher prefetcher(next, 1 + M.rows * M.rows / (8 * kRows));
  for (Index i = 0; i < M.rows; i += kRows) {
    const Index height = std::min(kRows, M.rows - i);
    for (Index r = 0; r < kRows; ++r) {
      const ConstVectorView row(&M(i + std::min(r, height - 1), 0), M.cols);
      VectorView weighted(left + r * kDottedColumns, M.cols);
      weights ? weighted = row.cwiseProduct(ConstVectorView(weights, M.cols)) : weighted = row;
    }
    for (Index j = 0; j < i + height; j += 4) {
      prefetcher.advance();
      with_width(i + height - j, [&](auto width) {
        add_dots<kRows, width>(G.part(i, j, height, width), left, M.part(j, 0, width, M.cols));
      });
    }
  }
}

template <class Scalar>
void add_gram_by_slices(BlockOf<Scalar> G, Strided<double> M, const double* weights,
                        Monitor& monitor) {
  const bool by_dots =
      std::is_same_v<Scalar, double> && M.col_stride == 1 && M.rows <= kMostDottedRows;
  const Index width = by_dots ? kDottedColumns : kPanelWidth, stride = round_up(M.rows, 16) | 16;
  const Slivers<Scalar> room(by_dots ? 0 : stride * width);
  const auto slice_at = [&](Index k) { return M.part(0, k, M.rows, std::min(width, M.cols - k)); };
  for (Index k = 0; k < M.cols; k += width) {
    monitor.checkpoint();
    const Strided<double> slice = slice_at(k);
    const double* own_weights = weights ? weights + k : nullptr;
    if constexpr (std::is_same_v<Scalar, double>)
      if (by_dots) {
        add_gram_by_dots(G, slice, own_weights, slice_at(k + slice.cols));
        continue;
      }
    const BlockOf<Scalar> copy{room.data(), slice.rows, slice.cols, stride};
    copy_thin(slice, copy);
    add_product(G, Product<Scalar>{1, copy.view(), copy.view(), own_weights}, Part::lower);
  }
}

}  // namespace

template <class Scalar>
void add_weighted_gram(BlockOf<Scalar> G, Strided<double> M, const double* weights,
                       Monitor& monitor) {
  const Index size = M.rows, parts = std::min(kGramParts, M.cols / kLeastPartColumns);
  if (size > kMostSlicedRows || parts == 0)
    return add_product(G, Product<double>{1, M, M, weights}, Part::lower, monitor);
  std::vector<Scalar> sums(parts * size * size);
  for_parts(parts, (size + kFlopsPerEntryRead) * size * M.cols, &monitor, [&](Index k) {
    const Index first = M.cols * k / parts / 8 * 8,
                end = k + 1 < parts ? M.cols * (k + 1) / parts / 8 * 8 : M.cols;
    add_gram_by_slices<Scalar>({sums.data() + k * size * size, size, size, size},
                               M.part(0, first, size, end - first),
                               weights ? weights + first : nullptr, monitor);
  });
  for (Index k = 0; k < parts; ++k)
    for (Index j = 0; j < size; ++j)
      for (Index i = j; i < size; ++i) G.column(j)[i] += sums[(k * size + j) * size + i];
}

template void add_weighted_gram(Block, Strided<double>, const double*, Monitor&);
template void add_weighted_gram(BlockOf<float>, Strided<double>, const double*, Monitor&);

}  // namespace lagrangian
