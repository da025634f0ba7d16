#include "linalg/dense/ldl.hpp"

#include "core/machine.hpp"
#include "core/threads.hpp"
#include "linalg/dense/tile.hpp"

namespace lagrangian {
namespace {

// From this order on, a substitution takes the triangle of each panel on one thread, and shares the
// rectangle below it.
constexpr Index kLeastSharedOrder = 1500, kSubstitutedColumns = 256;

// Calls body(first, count) for each thread's part of `count` indices, whose results are
// independent.
template <class Body>
void share(Index count, Index order, Monitor* monitor, Body body) {
  const int workers = monitor ? workers_for(kFlopsPerEntryRead * order * order / 2, *monitor) : 1;
  if (workers == 1) return body(0, count);
  const Index part = round_up((count + workers - 1) / workers, 16);
  parallel_for(workers, workers, *monitor, [&](Index k, int) {
    if (k * part < count) body(k * part, std::min(part, count - k * part));
  });
}

template <class Scalar>
void forward_by_panels(BlockOf<const Scalar> L, double* x, Monitor* monitor) {
  for (Index j = 0; j < L.cols; j += kSubstitutedColumns) {
    const Index width = std::min(kSubstitutedColumns, L.cols - j), end = j + width;
    forward_panel(L.part(j, j, width, width), x + j);
    share(L.rows - end, L.rows, monitor, [&](Index first, Index count) {
      add_columns(
          width, [&](Index k) { return L.column(j + k) + end + first; },
          [&](Index k) { return -x[j + k]; }, count, x + end + first);
    });
  }
}

template <class Scalar>
void backward_by_panels(BlockOf<const Scalar> L, double* x, Monitor* monitor) {
  for (Index j = round_up(L.cols, kSubstitutedColumns); (j -= kSubstitutedColumns) >= 0;) {
    const Index width = std::min(kSubstitutedColumns, L.cols - j), end = j + width;
    if (end < L.rows)
      share(width, L.rows, monitor, [&](Index first, Index count) {
        for (Index k = j + first; k < j + first + count; k += 4) {
          double dots[4];
          dot_columns<4>([&](int i) { return L.column(k + i) + end; }, x + end, L.rows - end, dots);
          for (int i = 0; i < 4; ++i) x[k + i] -= dots[i];
        }
      });
    backward_panel(L.part(j, j, width, width), x + j);
  }
}

}  // namespace

template <class Scalar>
void factor_in_place(BlockOf<Scalar> L, Pivots& pivots, bool stop_at_repair, Monitor& monitor) {
  const Index size = L.cols;
  assert(L.rows == size && pivots.floor.size() >= size);
  pivots.reset(size);
  if (size <= kPanelWidth) {
    const FlushSubnormals<Scalar> flushing;
    return factor_panel(L, pivots, 0);
  }
  // Left-looking: a panel applies the updates of finished panels while its predecessor is still
  // being factored by another thread.
  const Index panels = (size + kPanelWidth - 1) / kPanelWidth;
  Completion completion(panels);
  const int workers = workers_for(1.0 * size * size * size / 3, monitor);
  parallel_for(panels, workers, monitor, [&](Index panel, int) {
    const Index j = panel * kPanelWidth, height = size - j;
    const BlockOf<Scalar> target = L.part(j, j, height, std::min(kPanelWidth, height));
    for (Index k = 0; k < j; k += kPanelWidth) {
      completion.await(k / kPanelWidth, monitor);
      if (stop_at_repair && pivots.repairs() > 0) return completion.mark(panel);
      monitor.checkpoint();
      const FlushSubnormals<Scalar> flushing;
      subtract_outer<Scalar>(target, L.part(j, k, height, kPanelWidth), pivots.value.data() + k);
    }
    const FlushSubnormals<Scalar> flushing;
    factor_panel(target, pivots, j);
    completion.mark(panel);
  });
}

template <class Scalar>
BlockOf<Scalar> DenseLdlOf<Scalar>::prepare(Index size) {
  // A stride of an odd number of cache lines maps neighbouring columns to different cache sets.
  constexpr Index kLine = kCacheLine / sizeof(Scalar);
  const Index lines = round_up(size, kLine) / kLine | 1;
  const Index doubles = (lines * size + 1) * (kCacheLine / sizeof(double));
  if (storage_.size() < doubles) {
    release();
    storage_ = allocate(doubles, 1, "the dense factor");
  }
  data_ = first_cache_line<Scalar>(storage_.data());
  size_ = size;
  stride_ = lines * kLine;
  pivots.floor.resize(size);
  return unit_factor();
}

template <class Scalar>
void DenseLdlOf<Scalar>::solve_leading(double* x, Index order, Monitor* monitor) const {
  const BlockOf<const Scalar> L = unit_factor().part(0, 0, order, order);
  if (order < kLeastSharedOrder)
    forward_panel(L, x);
  else
    forward_by_panels(L, x, monitor);
  VectorView(x, order).array() *= pivots.inverse.head(order).array();
  if (order < kLeastSharedOrder)
    backward_panel(L, x);
  else
    backward_by_panels(L, x, monitor);
}

template <class Scalar>
void DenseLdlOf<Scalar>::solve_rows(BlockOf<Scalar> X, Monitor& monitor) const {
  forward_rows<Scalar>(unit_factor(), X, monitor);
  for (Index j = 0; j < size_; ++j)
    Eigen::Map<Eigen::ArrayX<Scalar>>(X.column(j), X.rows) *=
        static_cast<Scalar>(pivots.inverse[j]);
  backward_rows<Scalar>(unit_factor(), X, monitor);
}

template void factor_in_place(Block, Pivots&, bool, Monitor&);
template void factor_in_place(BlockOf<float>, Pivots&, bool, Monitor&);
template class DenseLdlOf<double>;
template class DenseLdlOf<float>;

}  // namespace lagrangian
