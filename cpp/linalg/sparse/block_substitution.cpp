// Forward and back substitution of `SparseLdl` for many right-hand sides. They are taken a few
// registers' worth at a time, and stored so that one unknown's values lie together. Each entry of L
// then multiplies whole registers, and is read in place.
#include "core/threads.hpp"
#include "linalg/dense/tile.hpp"
#include "linalg/sparse/ldl.hpp"

namespace lagrangian {
namespace {

constexpr Index kSides = kTileRows<double>;
using Sides = Eigen::Map<Eigen::Array<double, kSides, 1>>;

// target(c) -= Σ factor(c, k) · source(k), for c below Count and k below `terms`.
template <int Count, class Target, class Source, class Factor>
EIGEN_ALWAYS_INLINE void subtract_sides(Target target, Index terms, Source source, Factor factor) {
  Lanes sums[Count][kTileRegisters];
  for (auto& sum : sums)
    for (Lanes& part : sum) part = Lanes::all(0);
  for (Index k = 0; k < terms; ++k) {
    const double* known = source(k);
    Lanes parts[kTileRegisters];
    for (int r = 0; r < kTileRegisters; ++r) parts[r] = Lanes::load(known + r * Lanes::size);
    for (int c = 0; c < Count; ++c)
      for (int r = 0; r < kTileRegisters; ++r)
        sums[c][r].add_product(parts[r], Lanes::all(factor(c, k)));
  }
  for (int c = 0; c < Count; ++c)
    for (int r = 0; r < kTileRegisters; ++r) {
      Lanes entry = Lanes::load(target(c) + r * Lanes::size);
      entry.add_product(sums[c][r], Lanes::all(-1));
      entry.store(target(c) + r * Lanes::size);
    }
}

void subtract_multiple(double* target, double factor, double* source) {
  Sides{target} -= factor * Sides{source};
}

// Row i of the panel L belongs to unknown rows[i], and its columns to the unknowns from rows[0] on.
void forward_sides(ConstBlock L, const int* rows, double* x) {
  double* own = x + rows[0] * kSides;
  for (Index i = 0, count; i < L.rows; i += count) {
    count = std::min<Index>(4, (i < L.cols ? L.cols : L.rows) - i);
    with_width(count, [&](auto width) {
      subtract_sides<width>([&](int c) { return x + rows[i + c] * kSides; }, std::min(i, L.cols),
                            [&](Index k) { return own + k * kSides; },
                            [&](int c, Index k) { return L.column(k)[i + c]; });
    });
    for (Index k = i; k < std::min(i + count, L.cols); ++k)
      for (Index c = k + 1; c < i + count; ++c)
        subtract_multiple(own + c * kSides, L.column(k)[c], own + k * kSides);
  }
}

void backward_sides(ConstBlock L, const int* rows, double* x) {
  double* own = x + rows[0] * kSides;
  for (Index end = L.cols, j; end > 0; end = j) {
    j = std::max<Index>(0, end - 4);
    with_width(end - j, [&](auto width) {
      subtract_sides<width>([&](int c) { return own + (j + c) * kSides; }, L.rows - end,
                            [&](Index k) { return x + rows[end + k] * kSides; },
                            [&](int c, Index k) { return L.column(j + c)[end + k]; });
    });
    for (Index k = end - 1; k > j; --k)
      for (Index c = j; c < k; ++c)
        subtract_multiple(own + c * kSides, L.column(c)[k], own + k * kSides);
  }
}

}  // namespace

void SparseLdl::solve_sides(double* x, Monitor& monitor) const {
  const Symbolic& s = *symbolic_;
  const double* values = values_.data();
  const auto panel_of = [&](const Supernode& node) {
    if (node.width == kPanelWidth) monitor.checkpoint();
    return ConstBlock{values + node.values, node.height, node.width, node.height};
  };
  for (Index k = 0; k < s.thin; ++k)
    for (Index p = s.thin_start[k] + 1; p < s.thin_start[k + 1]; ++p)
      subtract_multiple(x + s.rows[p] * kSides, values[p], x + k * kSides);
  for (const Supernode& node : s.supernodes) forward_sides(panel_of(node), &s.rows[node.rows], x);
  for (Index k = 0; k < s.size; ++k) Sides{x + k* kSides} *= pivots_.inverse[k];
  for (auto node = s.supernodes.rbegin(); node != s.supernodes.rend(); ++node)
    backward_sides(panel_of(*node), &s.rows[node->rows], x);
  for (Index k = s.thin - 1; k >= 0; --k) {
    const Index first = s.thin_start[k] + 1;
    subtract_sides<1>([&](int) { return x + k * kSides; }, s.thin_start[k + 1] - first,
                      [&](Index p) { return x + s.rows[first + p] * kSides; },
                      [&](int, Index p) { return values[first + p]; });
  }
}

void SparseLdl::solve_rows(Block X, Monitor& monitor) const {
  const Symbolic& s = *symbolic_;
  assert(X.cols == s.size);
  const int workers = workers_for(8.0 * X.rows * s.stored, monitor);
  parallel_for((X.rows + kSides - 1) / kSides, workers, monitor, [&](Index group, int) {
    const Block sides =
        X.part(group * kSides, 0, std::min(kSides, X.rows - group * kSides), X.cols);
    const Slivers<double> room(kSides * s.size);
    double* x = room.data();
    for (Index k = 0; k < s.size; ++k)
      pack<kSides>(sides.columns(s.order[k], 1).view(), x + k * kSides);
    solve_sides(x, monitor);
    for (Index k = 0; k < s.size; ++k)
      std::copy_n(x + k * kSides, sides.rows, sides.column(s.order[k]));
  });
}

}  // namespace lagrangian
