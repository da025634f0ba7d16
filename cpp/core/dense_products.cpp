#include "core/dense_products.hpp"

#include "core/lanes.hpp"
#include "core/threads.hpp"

namespace lagrangian {
namespace {

// A product is cut into parts of at least this many entries, and at most `kMostParts` of them.
constexpr Index kPartEntries = 1 << 18, kMostParts = 8;
// The entries of A in one slice of its columns: 256 kB, which stay in the L2 cache. A slice is at
// least `kLeastSlice` wide, so that the prefetcher can follow its rows.
constexpr Index kSliceEntries = 1 << 15, kLeastSlice = 512;

Index parts_for(Index entries) { return std::clamp<Index>(entries / kPartEntries, 1, kMostParts); }

// Calls run(part, sum) for each part, which adds its share of a result to `sum`. The shares are
// added to `out` in order.
template <class Run>
void sum_parts(Index entries, double* out, Index size, Monitor* monitor, Run run) {
  const Index parts = parts_for(entries);
  if (parts == 1) return run(0, 1, out);
  Matrix shares = Matrix::Zero(size, parts - 1);
  for_parts(parts, kFlopsPerEntryRead * entries, monitor,
            [&](Index k) { run(k, parts, k ? shares.data() + (k - 1) * size : out); });
  for (Index k = 0; k < parts - 1; ++k) VectorView(out, size) += shares.col(k);
}

// The start of part k of this many rows, or columns, at a multiple of 8.
Index boundary(Index count, double fraction) {
  return fraction == 1 ? count : static_cast<Index>(count * fraction) / 8 * 8;
}

// out[i] += A(i, first..) · x for each row, over `count` columns.
void add_row_dots(const Matrix& At, Index first, Index count, const double* x, double* out) {
  for (Index i = 0; i < At.cols(); i += 4)
    with_width(At.cols() - i, [&](auto width) {
      double dots[width];
      dot_columns<width>([&](int k) { return &At(first, i + k); }, x, count, dots);
      for (int k = 0; k < width; ++k) out[i + k] += dots[k];
    });
}

}  // namespace

void dense_times(const Matrix& At, const double* x, double* out, Monitor* monitor) {
  const Index parts = monitor ? parts_for(At.size()) : 1, rows = At.cols();
  for_parts(parts, kFlopsPerEntryRead * At.size(), monitor, [&](Index part) {
    const Index end = boundary(rows, (part + 1.0) / parts);
    for (Index i = boundary(rows, 1.0 * part / parts); i < end; i += 4)
      with_width(end - i, [&](auto width) {
        dot_columns<width>([&](int k) { return &At(0, i + k); }, x, At.rows(), out + i);
      });
  });
}

void symmetric_times(const Matrix& A, const double* x, double* out, Monitor* monitor) {
  const Index n = A.cols();
  std::fill_n(out, n, 0.0);
  sum_parts(n * n / 2, out, n, monitor, [&](Index part, Index parts, double* sum) {
    const Index end = boundary(n, std::sqrt((part + 1.0) / parts));
    for (Index j = boundary(n, std::sqrt(1.0 * part / parts)); j < end; j += 4)
      with_width(end - j, [&](auto width) {
        double dots[width];
        dot_and_add_columns<width>([&](int k) { return &A(0, j + k); }, x, dots, x + j, j, sum);
        for (int k = 0; k < width; ++k)
          for (int i = 0; i < width; ++i) dots[i] += A(j + i, j + k) * x[j + k];
        for (int k = 0; k < width; ++k) sum[j + k] += dots[k];
      });
  });
}

void dense_times_both(const Matrix& At, const double* x, double* out, const double* y,
                      double* transposed_out, Monitor* monitor) {
  const Index rows = At.cols(), cols = At.rows();
  std::fill_n(out, rows, 0.0);
  sum_parts(At.size(), cols > 4 * kLeastSlice ? out : transposed_out,
            cols > 4 * kLeastSlice ? rows : cols, monitor,
            [&](Index part, Index parts, double* sum) {
              const auto run = [&](Index i, Index end, Index first, Index count, double* Ax,
                                   double* Aty) {
                for (; i < end; i += 4)
                  with_width(end - i, [&](auto width) {
                    double dots[width];
                    dot_and_add_columns<width>([&](int k) { return &At(first, i + k); }, x + first,
                                               dots, y + i, count, Aty + first);
                    for (int k = 0; k < width; ++k) Ax[i + k] += dots[k];
                  });
              };
              const double from = 1.0 * part / parts, to = (part + 1.0) / parts;
              if (cols <= 4 * kLeastSlice)
                return run(boundary(rows, from), boundary(rows, to), 0, cols, out, sum);
              // Long rows are taken in slices, so that x and A'y stay in the cache.
              for (Index j = boundary(cols, from), end = boundary(cols, to); j < end;
                   j += 4 * kLeastSlice)
                run(0, rows, j, std::min(4 * kLeastSlice, end - j), sum, transposed_out);
            });
}

Vector sweep_columns(const Matrix& At, const Vector& y, bool needs_product, Monitor& monitor,
                     const SliceTransform& transform) {
  const Index rows = At.cols(), cols = At.rows();
  const Index width = std::max(kLeastSlice, kSliceEntries / std::max<Index>(rows, 1) / 8 * 8);
  Vector Ax = Vector::Zero(rows);
  sum_parts(At.size(), Ax.data(), rows, &monitor, [&](Index part, Index parts, double* sum) {
    Vector slice(std::min(width, cols));
    const Index end = boundary(cols, (part + 1.0) / parts);
    for (Index j = boundary(cols, 1.0 * part / parts); j < end; j += width) {
      const Index count = std::min(width, end - j);
      slice.setZero();
      add_columns(
          y.size(), [&](Index i) { return &At(j, i); }, [&](Index i) { return y[i]; }, count,
          slice.data());
      transform(j, VectorView(slice.data(), count));
      if (needs_product) add_row_dots(At, j, count, slice.data(), sum);
    }
  });
  return Ax;
}

}  // namespace lagrangian
