// Matrix products. A block of the right operand is packed to stay in the L2 cache. Each sliver of
// the left one is packed in turn, and stays in L1 while it crosses that block.
#include "core/threads.hpp"
#include "linalg/dense/kernels.hpp"
#include "linalg/dense/tile.hpp"

namespace lagrangian {
namespace {

// The most columns in a sliver, so that a left one leaves room in 32 kB for the right ones to pass.
constexpr Index kSliverDepth = 192;
// The most rows in one thread's task, which bounds the time between checkpoints.
constexpr Index kTaskRows = 4800;
// Up to this many multiplications or columns, packing was measured to cost more than it saves.
constexpr Index kUnpackedWork = 8000, kUnpackedWidth = 8;

// The length of the pieces when `count` is cut evenly into the fewest of at most `most`.
Index piece_length(Index count, Index most) {
  const Index pieces = std::max<Index>(1, (count + most - 1) / most);
  return std::max<Index>(1, (count + pieces - 1) / pieces);
}

// C += left · right' for one left sliver and a run of right ones. Entry (i, j) is needed only if
// j ≤ i + diagonal.
template <class Scalar>
void add_slivers(BlockOf<Scalar> C, const Scalar* left, const Scalar* right, Index depth,
                 Index diagonal, Prefetcher next) {
  constexpr Index kLanes = LanesOf<Scalar>::size;
  for (Index j = 0; j < std::min(C.cols, diagonal + C.rows); j += kTileColumns) {
    next.advance();
    const Index skip = std::max<Index>(0, j - diagonal) / kLanes * kLanes;
    update_tile(C.part(skip, j, C.rows - skip, std::min<Index>(kTileColumns, C.cols - j)),
                [&](auto registers, Scalar* data, Index stride) {
                  add_tile<Scalar, registers>(data, stride, left + skip, right + j * depth, depth);
                });
  }
}

// The part of `product` that falls on this block of the result, and comes from these columns.
template <class Source>
Product<Source> part_of(const Product<Source>& product, Index i, Index j, Index height, Index width,
                        Index k, Index depth) {
  return {product.factor, product.left.part(i, k, height, depth),
          product.right.part(j, k, width, depth), product.weights ? product.weights + k : nullptr};
}

// `add_product` for at most `kPanelWidth` columns and `kSliverDepth` terms.
template <class Scalar, class Source>
void add_block(BlockOf<Scalar> C, const Product<Source>& product, Part part, Scalar* left) {
  constexpr Index kRows = kTileRows<Scalar>;
  const Index depth = product.left.cols;
  Scalar* right = left + kRows * depth;
  double weights[kSliverDepth];
  for (Index k = 0; k < depth; ++k)
    weights[k] = product.factor * (product.weights ? product.weights[k] : 1);
  // A column-major operand is read a few columns at a time, so that it is read in order.
  const Index step = product.right.row_stride == 1 ? 8 : depth;
  for (Index k = 0; k < depth; k += step)
    for (Index j = 0; j < C.cols; j += kTileColumns)
      pack<kTileColumns>(product.right.part(j, k, std::min<Index>(kTileColumns, C.cols - j),
                                            std::min(step, depth - k)),
                         right + j * depth + k * kTileColumns,
                         [&](Index i) { return weights[k + i]; });
  const auto sliver_at = [&](Index i) {
    return product.left.part(i, 0, std::min(kRows, C.rows - i), depth);
  };
  for (Index i = 0; i < C.rows; i += kRows) {
    const Strided<Source> sliver = sliver_at(i);
    pack<kRows>(sliver, left);
    add_slivers(C.part(i, 0, sliver.rows, C.cols), left, right, depth,
                part == Part::lower ? i : C.cols,
                {sliver_at(i + sliver.rows), (C.cols + kTileColumns - 1) / kTileColumns});
  }
}

template <class Scalar, class Source>
void add_panel(BlockOf<Scalar> C, const Product<Source>& product, Part part, Monitor* monitor) {
  const Index terms = product.left.cols, depth = piece_length(terms, kSliverDepth);
  const Slivers<Scalar> slivers((kTileRows<Scalar> + round_up(C.cols, kTileColumns)) * depth);
  for (Index k = 0; k < terms; k += depth) {
    if (monitor && k) monitor->checkpoint();
    add_block(C, part_of(product, 0, 0, C.rows, C.cols, k, std::min(depth, terms - k)), part,
              slivers.data());
  }
}

template <class Scalar, class Source>
void add_panels(BlockOf<Scalar> C, const Product<Source>& product, Part part, Monitor* monitor) {
  assert(product.left.rows == C.rows && product.right.rows == C.cols);
  assert(product.left.cols == product.right.cols && (part == Part::whole || C.cols <= C.rows));
  const Index width = round_up(piece_length(C.cols, kPanelWidth), kTileRows<Scalar>);
  const Index across = (C.cols + width - 1) / width, down = (C.rows + kTaskRows - 1) / kTaskRows;
  const auto run = [&](Index task, int) {
    const Index j = task / down * width, i = task % down * kTaskRows + (part == Part::lower) * j;
    if (i >= C.rows) return;
    const auto target = C.part(i, j, std::min(kTaskRows, C.rows - i), std::min(width, C.cols - j));
    add_panel(target, part_of(product, i, j, target.rows, target.cols, 0, product.left.cols),
              i == j ? part : Part::whole, monitor);
  };
  const double flops = (part == Part::whole ? 2.0 : 1.0) * C.rows * C.cols * product.left.cols;
  if (monitor) return parallel_for(across * down, workers_for(flops, *monitor), *monitor, run);
  for (Index task = 0; task < across * down; ++task) run(task, 0);
}

}  // namespace

template <class Scalar, class Source>
void add_product(BlockOf<Scalar> C, const Product<Source>& product, Part part) {
  add_panels(C, product, part, nullptr);
}

template <class Scalar, class Source>
void add_product(BlockOf<Scalar> C, const Product<Source>& product, Part part, Monitor& monitor) {
  add_panels(C, product, part, &monitor);
}

template <class Scalar>
void subtract_outer(BlockOf<Scalar> C, BlockOf<const Scalar> L, const double* d) {
  assert(L.rows == C.rows && C.cols <= C.rows);
  if constexpr (std::is_same_v<Scalar, double>)
    if (C.rows * C.cols * L.cols <= kUnpackedWork || std::min(C.cols, L.cols) <= kUnpackedWidth)
      return subtract_outer_unpacked(C, L, d);
  add_product(C, Product<Scalar>{-1, L.view(), L.view().part(0, 0, C.cols, L.cols), d},
              Part::lower);
}

void mirror_lower(Block C) {
  assert(C.rows == C.cols);
  constexpr Index kBand = 16;
  for (Index j = 0; j < C.cols; j += kBand) {
    const Index end = std::min(j + kBand, C.cols);
    for (Index i = j + 1; i < end; ++i)
      for (Index k = j; k < i; ++k) C.column(i)[k] = C.column(k)[i];
    copy_block(C.view().part(end, j, C.rows - end, end - j).transposed(),
               C.part(j, end, end - j, C.rows - end));
  }
}

template void add_product(Block, const Product<double>&, Part);
template void add_product(BlockOf<float>, const Product<float>&, Part);
template void add_product(Block, const Product<double>&, Part, Monitor&);
template void add_product(BlockOf<float>, const Product<float>&, Part, Monitor&);
template void add_product(BlockOf<float>, const Product<double>&, Part, Monitor&);
template void subtract_outer(Block, ConstBlock, const double*);
template void subtract_outer(BlockOf<float>, BlockOf<const float>, const double*);

}  // namespace lagrangian
