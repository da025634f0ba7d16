// The kernels of kernels.hpp that work in place on strips of up to four columns, without packing.
#include "core/lanes.hpp"
#include "linalg/dense/kernels.hpp"

namespace lagrangian {
namespace {

// Columns of L per pass: few enough for the size and the associativity of the L1 cache.
constexpr Index kStripDepth = 32;

// C -= L · T' for a C of `Width` columns, where t[4k + j] = -T(j, k).
template <int Width>
void update_strip(Block C, ConstBlock L, const double* t) {
  const auto update_rows = [&](auto registers, Index i, auto... mask) {
    Lanes sums[Width][registers];
    for (int j = 0; j < Width; ++j)
      for (int r = 0; r < registers; ++r)
        sums[j][r] = Lanes::load(C.column(j) + i + r * Lanes::size, mask...);
    const double* column = L.data + i;
    for (Index k = 0; k < L.cols; ++k, column += L.stride) {
      Lanes parts[registers];
      for (int r = 0; r < registers; ++r) parts[r] = Lanes::load(column + r * Lanes::size, mask...);
      for (int j = 0; j < Width; ++j)
        for (int r = 0; r < registers; ++r)
          sums[j][r].add_product(parts[r], Lanes::all(t[4 * k + j]));
    }
    for (int j = 0; j < Width; ++j)
      for (int r = 0; r < registers; ++r)
        sums[j][r].store(C.column(j) + i + r * Lanes::size, mask...);
  };
  Index i = 0;
  for (; i + 2 * Lanes::size <= C.rows; i += 2 * Lanes::size)
    update_rows(std::integral_constant<int, 2>{}, i);
  for (; i < C.rows; i += Lanes::size)
    update_rows(std::integral_constant<int, 1>{}, i,
                Lanes::first(std::min(Lanes::size, C.rows - i)));
}

template <int Width>
void factor_strip(Block strip, Pivots& pivots, Index first) {
  double top[Width][Width], inverse[Width];  // top[j][i] is entry (i, j)
  for (int j = 0; j < Width; ++j)
    for (int i = j; i < Width; ++i) top[j][i] = strip.column(j)[i];
  for (int j = 0; j < Width; ++j) {
    inverse[j] = pivots.accept(first + j, top[j][j]);
    for (int k = j + 1; k < Width; ++k) {
      const double multiplier = top[j][k] * inverse[j];
      for (int i = k; i < Width; ++i) top[k][i] -= multiplier * top[j][i];
      strip.column(j)[k] = top[j][k] = multiplier;
    }
  }
  for_lanes(strip.rows - Width, [&](Index i, auto... mask) {
    Lanes parts[Width];
    for (int j = 0; j < Width; ++j) parts[j] = Lanes::load(strip.column(j) + Width + i, mask...);
    for (int j = 0; j < Width; ++j) {
      for (int k = 0; k < j; ++k) parts[j].add_product(parts[k], Lanes::all(-top[k][j]));
      (parts[j] * Lanes::all(inverse[j])).store(strip.column(j) + Width + i, mask...);
    }
  });
}

}  // namespace

void subtract_outer_unpacked(Block C, ConstBlock L, const double* d) {
  double t[4 * kStripDepth];
  for (Index first = 0; first < L.cols; first += kStripDepth) {
    for (Index j = 0; j < C.cols; j += 4) {
      const ConstBlock part = L.part(j, first, L.rows - j, std::min(kStripDepth, L.cols - first));
      with_width(C.cols - j, [&](auto width) {
        for (Index k = 0; k < part.cols; ++k) {
          const double factor = -d[first + k];
          for (int i = 0; i < width; ++i) t[4 * k + i] = factor * part.column(k)[i];
        }
        update_strip<width>(C.part(j, j, part.rows, width), part, t);
      });
    }
  }
}

void factor_panel_unpacked(Block panel, Pivots& pivots, Index first) {
  assert(panel.rows >= panel.cols);
  const double* d = pivots.value.data() + first;
  for (Index j = 0; j < panel.cols; j += 4) {
    const Block strip = panel.part(j, j, panel.rows - j, std::min<Index>(4, panel.cols - j));
    if (j) subtract_outer_unpacked(strip, panel.part(j, 0, strip.rows, j), d);
    with_width(strip.cols, [&](auto width) { factor_strip<width>(strip, pivots, first + j); });
  }
}

template <class Scalar>
void forward_panel(BlockOf<const Scalar> panel, double* x) {
  assert(panel.rows >= panel.cols);
  for (Index j = 0; j < panel.cols; j += 4) {
    with_width(panel.cols - j, [&](auto width) {
      const auto strip = panel.part(j, j, panel.rows - j, width);
      double x_strip[width];
      for (int i = 0; i < width; ++i) {
        x_strip[i] = x[j + i];
        for (int k = 0; k < i; ++k) x_strip[i] -= strip.column(k)[i] * x_strip[k];
        x[j + i] = x_strip[i];
      }
      add_columns<width>([&](int k) { return strip.column(k) + width; },
                         [&](int k) { return -x_strip[k]; }, strip.rows - width, x + j + width);
    });
  }
}

template <class Scalar>
void backward_panel(BlockOf<const Scalar> panel, double* x) {
  assert(panel.rows >= panel.cols);
  for (Index j = (panel.cols + 3) / 4 * 4 - 4; j >= 0; j -= 4) {
    with_width(panel.cols - j, [&](auto width) {
      const auto strip = panel.part(j, j, panel.rows - j, width);
      double x_strip[width];
      dot_columns<width>([&](int k) { return strip.column(k) + width; }, x + j + width,
                         strip.rows - width, x_strip);
      for (int k = width - 1; k >= 0; --k) {
        x_strip[k] = x[j + k] - x_strip[k];
        for (int i = width - 1; i > k; --i) x_strip[k] -= strip.column(k)[i] * x_strip[i];
        x[j + k] = x_strip[k];
      }
    });
  }
}

template void forward_panel(ConstBlock, double*);
template void forward_panel(BlockOf<const float>, double*);
template void backward_panel(ConstBlock, double*);
template void backward_panel(BlockOf<const float>, double*);

}  // namespace lagrangian
