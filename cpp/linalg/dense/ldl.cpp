#include "linalg/dense/ldl.hpp"

#include "core/machine.hpp"
#include "core/threads.hpp"
#include "linalg/dense/tile.hpp"

namespace lagrangian {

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
void DenseLdlOf<Scalar>::solve(double* x, Index order) const {
  const BlockOf<const Scalar> L = unit_factor().part(0, 0, order, order);
  forward_panel(L, x);
  VectorView(x, order).array() *= pivots.inverse.head(order).array();
  backward_panel(L, x);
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
