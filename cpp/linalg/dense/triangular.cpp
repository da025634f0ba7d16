// Triangular solves for many right-hand sides, and the LDL' of a panel, which is such a solve with
// a triangle that is found along the way. Both sweep a sliver of rows from left to right. Each tile
// takes the product of the solved part with the triangle, and is finished while still in registers,
// as in BLASFEO (Frison, Kouzoupis, Sartor, Zanelli and Diehl 2018).
#include "core/threads.hpp"
#include "linalg/dense/kernels.hpp"
#include "linalg/dense/tile.hpp"

namespace lagrangian {
namespace {

// Up to this width a panel is factored without packing.
constexpr Index kUnpackedPanel = 24;
// The most right-hand sides in one thread's task. They share the cost of packing the triangle.
constexpr Index kTaskSides = 240;

// The strict lower triangle of -L, as right slivers that end at the diagonal, and one left sliver.
template <class Scalar>
class PackedTriangle {
 public:
  explicit PackedTriangle(Index order)
      : order_(round_up(order, kTileColumns)), room_(order_ * kTileRows<Scalar> + offset(order_)) {}

  Scalar* solved() const { return room_.data(); }
  // The sliver that starts at row j.
  Scalar* rows(Index j) const { return solved() + order_ * kTileRows<Scalar> + offset(j); }

  // Packs a sliver's columns before the diagonal block, and zeroes that block, which it returns.
  Scalar* pack_rows(Strided<Scalar> L, Index j) const {
    pack<kTileColumns>(L.part(j, 0, std::min<Index>(kTileColumns, L.cols - j), j), rows(j),
                       [](Index) { return -1.0; });
    Scalar* diagonal_block = rows(j) + j * kTileColumns;
    std::fill_n(diagonal_block, kTileColumns * kTileColumns, Scalar{0});
    return diagonal_block;
  }

 private:
  static Index offset(Index j) { return j * (j + kTileColumns) / 2; }

  Index order_;
  Slivers<Scalar> room_;
};

// Solves for the tile X, whose first column is column `depth`. The result is appended to the sliver
// `solved`, and replaces X after column j is multiplied by scale[j].
template <class Scalar, int Registers>
EIGEN_DONT_INLINE void solve_tile(Scalar* X, Index stride, Scalar* solved, const Scalar* rows,
                                  Index depth, Index terms, const Scalar* scale) {
  using Register = LanesOf<Scalar>;
  Tile<Scalar, Registers> tile;
  tile.for_each([&](Register&, Index i, int j) { prefetch(X + j * stride + i); });
  tile.multiply(solved, rows, terms);
  solved += depth * kTileRows<Scalar>;
  rows += depth * kTileColumns;
  tile.for_each([&](Register& entry, Index i, int j) {
    entry = entry + Register::load(X + j * stride + i);
    LAGRANGIAN_UNROLL
    for (int k = 0; k < j; ++k)
      entry.add_product(tile.entries[k][i / Register::size],
                        Register::all(rows[k * kTileColumns + j]));
    entry.store(solved + j * kTileRows<Scalar> + i);
    (entry * Register::all(scale[j])).store(X + j * stride + i);
  });
}

// LDL' of an updated diagonal block. Writes -L to `packed`, and the inverse pivots to `inverse`.
template <class Scalar>
void factor_diagonal_block(Strided<Scalar> block, Pivots& pivots, Index first, Scalar* packed,
                           Scalar* inverse) {
  Scalar entries[kTileColumns][kTileColumns] = {};  // entries[j][i] is entry (i, j)
  for (Index j = 0; j < block.cols; ++j)
    for (Index i = j; i < block.cols; ++i) entries[j][i] = block(i, j);
  LAGRANGIAN_UNROLL
  for (int j = 0; j < kTileColumns; ++j) {
    inverse[j] = j < block.cols ? static_cast<Scalar>(pivots.accept(first + j, entries[j][j])) : 0;
    LAGRANGIAN_UNROLL
    for (int k = j + 1; k < kTileColumns; ++k) {
      const Scalar negated = packed[j * kTileColumns + k] = -(entries[j][k] * inverse[j]);
      for (int i = 0; i < kTileColumns; ++i) entries[k][i] += entries[j][i] * negated;
    }
  }
}

// X ← X L'⁻¹ for a unit lower triangle L of at most `kPanelWidth` columns.
template <class Scalar>
void solve_with_triangle(Strided<Scalar> L, BlockOf<Scalar> X) {
  const PackedTriangle<Scalar> triangle(L.cols);
  for (Index j = 0; j < L.cols; j += kTileColumns) {
    Scalar* block = triangle.pack_rows(L, j);
    for (Index i = 1; i < std::min<Index>(kTileColumns, L.cols - j); ++i)
      for (Index k = 0; k < i; ++k) block[k * kTileColumns + i] = -L(j + i, j + k);
  }
  Scalar ones[kTileColumns];
  std::fill_n(ones, kTileColumns, Scalar{1});
  for (Index i = 0; i < X.rows; i += kTileRows<Scalar>)
    for (Index j = 0; j < X.cols; j += kTileColumns)
      update_tile(X.part(i, j, std::min(kTileRows<Scalar>, X.rows - i),
                         std::min<Index>(kTileColumns, X.cols - j)),
                  [&](auto registers, Scalar* data, Index stride) {
                    solve_tile<Scalar, registers>(data, stride, triangle.solved(), triangle.rows(j),
                                                  j, j, ones);
                  });
}

// Calls solve(rows) for groups of X's rows, in parallel.
template <class Scalar, class Solve>
void for_groups_of_rows(BlockOf<Scalar> X, Monitor& monitor, Solve solve) {
  // Rows do not affect each other, so the grouping may depend on the number of threads.
  const int workers = workers_for(1.0 * X.rows * X.cols * X.cols, monitor);
  const Index groups = round_up((X.rows + kTaskSides - 1) / kTaskSides, workers);
  if (groups == 0) return;
  const Index height = round_up((X.rows + groups - 1) / groups, kTileRows<Scalar>);
  parallel_for((X.rows + height - 1) / height, workers, monitor, [&](Index group, int) {
    solve(X.part(group * height, 0, std::min(height, X.rows - group * height), X.cols));
  });
}

}  // namespace

template <class Scalar>
void factor_panel(BlockOf<Scalar> panel, Pivots& pivots, Index first) {
  assert(panel.rows >= panel.cols && panel.cols <= kPanelWidth);
  if constexpr (std::is_same_v<Scalar, double>)
    if (panel.cols <= kUnpackedPanel) return factor_panel_unpacked(panel, pivots, first);
  constexpr Index kLanes = LanesOf<Scalar>::size;
  const PackedTriangle<Scalar> triangle(panel.cols);
  Scalar inverse[kPanelWidth];
  for (Index i = 0; i < panel.rows; i += kTileRows<Scalar>) {
    const Index end = std::min(i + kTileRows<Scalar>, panel.rows);
    for (Index j = 0; j < std::min(panel.cols, end); j += kTileColumns) {
      const Index skip = std::max<Index>(0, j - i) / kLanes * kLanes, top = i + skip;
      const Index width = std::min<Index>(kTileColumns, panel.cols - j);
      Scalar *solved = triangle.solved() + skip, *rows = triangle.rows(j);
      const bool has_diagonal = j >= i;
      Scalar* block = has_diagonal ? triangle.pack_rows(panel.view(), j) : nullptr;
      update_tile(panel.part(top, j, end - top, width),
                  [&](auto registers, Scalar* data, Index stride) {
                    if (has_diagonal) {
                      add_tile<Scalar, registers>(data, stride, solved, rows, j);
                      factor_diagonal_block<Scalar>({data + j - top, width, width, 1, stride},
                                                    pivots, first + j, block, inverse + j);
                    }
                    solve_tile<Scalar, registers>(data, stride, solved, rows, j,
                                                  has_diagonal ? 0 : j, inverse + j);
                  });
    }
  }
}

template <class Scalar>
void forward_rows(BlockOf<const Scalar> L, BlockOf<Scalar> X, Monitor& monitor) {
  assert(L.rows == L.cols && X.cols == L.cols);
  for_groups_of_rows(X, monitor, [&](BlockOf<Scalar> rows) {
    for (Index j = 0; j < L.cols; j += kPanelWidth) {
      if (j) monitor.checkpoint();
      const Index width = std::min(kPanelWidth, L.cols - j);
      const Product<Scalar> known{-1, rows.columns(0, j).view(), L.view().part(j, 0, width, j)};
      if (j) add_product(rows.columns(j, width), known, Part::whole);
      solve_with_triangle(L.view().part(j, j, width, width), rows.columns(j, width));
    }
  });
}

template <class Scalar>
void backward_rows(BlockOf<const Scalar> L, BlockOf<Scalar> X, Monitor& monitor) {
  assert(L.rows == L.cols && X.cols == L.cols);
  for_groups_of_rows(X, monitor, [&](BlockOf<Scalar> rows) {
    for (Index end = L.cols; end > 0; end -= kPanelWidth) {
      const Index width = std::min(kPanelWidth, end), j = end - width, after = L.cols - end;
      if (after) {
        monitor.checkpoint();
        const Product<Scalar> known{-1, rows.columns(end, after).view(),
                                    L.view().part(end, j, after, width).transposed()};
        add_product(rows.columns(j, width), known, Part::whole);
      }
      // With the unknowns in reverse order, L' is a lower triangle.
      solve_with_triangle<Scalar>({L.column(end - 1) + end - 1, width, width, -L.stride, -1},
                                  {rows.column(end - 1), rows.rows, width, -rows.stride});
    }
  });
}

template void factor_panel(Block, Pivots&, Index);
template void factor_panel(BlockOf<float>, Pivots&, Index);
template void forward_rows(ConstBlock, Block, Monitor&);
template void forward_rows(BlockOf<const float>, BlockOf<float>, Monitor&);
template void backward_rows(ConstBlock, Block, Monitor&);
template void backward_rows(BlockOf<const float>, BlockOf<float>, Monitor&);

}  // namespace lagrangian
