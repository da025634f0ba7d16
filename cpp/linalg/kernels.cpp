#include "linalg/kernels.hpp"

#include "core/threads.hpp"

namespace lagrangian {
namespace {

using View = Eigen::Map<Matrix, 0, Eigen::OuterStride<>>;
using ConstView = Eigen::Map<const Matrix, 0, Eigen::OuterStride<>>;

View view(Block b) { return {b.data, b.rows, b.cols, Eigen::OuterStride<>(b.stride)}; }
ConstView view(ConstBlock b) { return {b.data, b.rows, b.cols, Eigen::OuterStride<>(b.stride)}; }

// Below this many multiplications, packing for a blocked product costs more than it saves.
constexpr Index kBlockedProduct = 3000;
constexpr Index kUnblockedWidth = 8;
// One product is at most this deep, so that a checkpoint is never far off.
constexpr Index kProductDepth = 1024;

Index panels(Index columns) { return (columns + kPanelWidth - 1) / kPanelWidth; }

// out -= M · t, four columns to a pass.
inline void subtract_columns(double* __restrict out, ConstBlock M, const double* t) {
  Index k = 0;
  for (; k + 4 <= M.cols; k += 4) {
    const double *a = M.column(k), *b = a + M.stride, *c = b + M.stride, *d = c + M.stride;
    const double ta = t[k], tb = t[k + 1], tc = t[k + 2], td = t[k + 3];
    for (Index i = 0; i < M.rows; ++i) out[i] -= (a[i] * ta + b[i] * tb) + (c[i] * tc + d[i] * td);
  }
  for (; k < M.cols; ++k) {
    const double *a = M.column(k), ta = t[k];
    for (Index i = 0; i < M.rows; ++i) out[i] -= a[i] * ta;
  }
}

// Column j of `subtract_outer`, from the diagonal down.
inline void subtract_outer_column(double* column, Index j, ConstBlock L, const double* d) {
  constexpr Index kDepth = 32;
  double t[kDepth];
  for (Index first = 0; first < L.cols; first += kDepth) {
    const ConstBlock part = L.part(j, first, L.rows - j, std::min(kDepth, L.cols - first));
    for (Index k = 0; k < part.cols; ++k) t[k] = *part.column(k) * d[first + k];
    subtract_columns(column + j, part, t);
  }
}

}  // namespace

void subtract_outer(Block C, ConstBlock L, const double* d) {
  if (C.rows * C.cols * L.cols < kBlockedProduct || C.cols < 3 || L.cols < 3) {
    for (Index j = 0; j < C.cols; ++j) subtract_outer_column(C.column(j), j, L, d);
    return;
  }
  const Matrix T = view(L).topRows(C.cols) * ConstVectorView(d, L.cols).asDiagonal();
  view(C).noalias() -= view(L) * T.transpose();
}

void subtract_outer(Block C, ConstBlock L, const double* d, Monitor& monitor) {
  const int workers = workers_for(1.0 * C.rows * C.cols * L.cols, monitor);
  parallel_for(panels(C.cols), workers, monitor, [&](Index panel, int) {
    const Index j = panel * kPanelWidth, height = C.rows - j;
    const Block target = C.part(j, j, height, std::min(kPanelWidth, C.cols - j));
    for (Index k = 0; k < L.cols; k += kProductDepth) {
      if (k) monitor.checkpoint();
      subtract_outer(target, L.part(j, k, height, std::min(kProductDepth, L.cols - k)), d + k);
    }
  });
}

void add_product(Block C, double factor, ConstBlock A, bool transpose_A, ConstBlock B,
                 Monitor& monitor) {
  constexpr Index kTileRows = 2048;
  const Index across = panels(C.cols), down = (C.rows + kTileRows - 1) / kTileRows;
  const int workers = workers_for(2.0 * C.rows * C.cols * B.rows, monitor);
  parallel_for(across * down, workers, monitor, [&](Index tile, int) {
    const Index i = tile / across * kTileRows, height = std::min(kTileRows, C.rows - i);
    const Index j = tile % across * kPanelWidth, width = std::min(kPanelWidth, C.cols - j);
    View target = view(C.part(i, j, height, width));
    for (Index k = 0; k < B.rows; k += kProductDepth) {
      if (k) monitor.checkpoint();
      const Index depth = std::min(kProductDepth, B.rows - k);
      const ConstView right = view(B.part(k, j, depth, width));
      if (transpose_A)
        target.noalias() += factor * view(A.part(k, i, depth, height)).transpose() * right;
      else
        target.noalias() += factor * view(A.part(i, k, height, depth)) * right;
    }
  });
}

void factor_panel(Block panel, Pivots& pivots, Index first) {
  const double* d = pivots.value.data() + first;
  if (panel.cols > kUnblockedWidth && panel.rows * panel.cols * panel.cols > 8 * kBlockedProduct) {
    const Index left = (panel.cols / 2 + kUnblockedWidth - 1) / kUnblockedWidth * kUnblockedWidth;
    const Block rest = panel.part(left, left, panel.rows - left, panel.cols - left);
    factor_panel(panel.part(0, 0, panel.rows, left), pivots, first);
    subtract_outer(rest, panel.part(left, 0, rest.rows, left), d);
    return factor_panel(rest, pivots, first + left);
  }
  for (Index j = 0; j < panel.cols; ++j) {
    double* column = panel.column(j);
    subtract_outer_column(column, j, panel.part(0, 0, panel.rows, j), d);
    const double inverse = pivots.accept(first + j, column[j]);
    for (Index i = j + 1; i < panel.rows; ++i) column[i] *= inverse;
  }
}

void forward_panel(ConstBlock panel, double* x) {
  for (Index j = 0; j < panel.cols; j += 4) {
    const Index end = std::min(j + 4, panel.cols);
    for (Index k = j; k < end; ++k)
      for (Index i = k + 1; i < end; ++i) x[i] -= panel.column(k)[i] * x[k];
    subtract_columns(x + end, panel.part(end, j, panel.rows - end, end - j), x + j);
  }
}

void backward_panel(ConstBlock panel, double* x) {
  Index end = panel.cols;
  for (; end % 4; --end) {
    const double* a = panel.column(end - 1);
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index i = end; i < panel.rows; ++i) sum += a[i] * x[i];
    x[end - 1] -= sum;
  }
  for (; end > 0; end -= 4) {
    const Index j = end - 4;
    const double *a = panel.column(j), *b = a + panel.stride, *c = b + panel.stride,
                 *d = c + panel.stride;
    double sa = 0, sb = 0, sc = 0, sd = 0;
#pragma omp simd reduction(+ : sa, sb, sc, sd)
    for (Index i = end; i < panel.rows; ++i) {
      sa += a[i] * x[i];
      sb += b[i] * x[i];
      sc += c[i] * x[i];
      sd += d[i] * x[i];
    }
    x[j + 3] -= sd;
    x[j + 2] -= sc + c[j + 3] * x[j + 3];
    x[j + 1] -= sb + b[j + 3] * x[j + 3] + b[j + 2] * x[j + 2];
    x[j] -= sa + a[j + 3] * x[j + 3] + a[j + 2] * x[j + 2] + a[j + 1] * x[j + 1];
  }
}

}  // namespace lagrangian
