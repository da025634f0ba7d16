// Views of dense arrays, and the copy between two layouts.
#pragma once

#include "core/types.hpp"

#if defined(__AVX2__)
#include <immintrin.h>
#endif

namespace lagrangian {

// A read-only view with any steps between its rows and between its columns.
template <class Scalar>
struct Strided {
  const Scalar* data;
  Index rows, cols, row_stride, col_stride;

  const Scalar& operator()(Index i, Index j) const { return data[i * row_stride + j * col_stride]; }
  Strided part(Index i, Index j, Index height, Index width) const {
    assert(i >= 0 && j >= 0 && height >= 0 && width >= 0 && i + height <= rows &&
           j + width <= cols);
    return {data + i * row_stride + j * col_stride, height, width, row_stride, col_stride};
  }
  Strided transposed() const { return {data, cols, rows, col_stride, row_stride}; }
};

// A column-major block of some larger array.
template <class Scalar>
struct BlockOf {
  Scalar* data;
  Index rows, cols, stride;

  Scalar* column(Index j) const { return data + j * stride; }
  BlockOf part(Index i, Index j, Index height, Index width) const {
    assert(i >= 0 && j >= 0 && height >= 0 && width >= 0 && i + height <= rows &&
           j + width <= cols);
    return {data + i + j * stride, height, width, stride};
  }
  BlockOf columns(Index j, Index width) const { return part(0, j, rows, width); }
  Strided<std::remove_const_t<Scalar>> view() const { return {data, rows, cols, 1, stride}; }
  operator BlockOf<const Scalar>() const { return {data, rows, cols, stride}; }
};
using Block = BlockOf<double>;
using ConstBlock = BlockOf<const double>;

inline Block block_of(Matrix& M) { return {M.data(), M.rows(), M.cols(), M.rows()}; }
inline ConstBlock block_of(const Matrix& M) { return {M.data(), M.rows(), M.cols(), M.rows()}; }
inline Strided<double> view_of(const Matrix& M) { return block_of(M).view(); }
inline Eigen::Map<Matrix, 0, Eigen::OuterStride<>> as_matrix(Block b) {
  return {b.data, b.rows, b.cols, Eigen::OuterStride<>(b.stride)};
}

// Copies a 4 × 4 block from row-major to column-major order, and multiplies column j by weight(j).
template <class Source, class Target, class Weight>
EIGEN_ALWAYS_INLINE void transpose_four(const Source* from, Index from_stride, Target* to,
                                        Index to_stride, Weight weight) {
#if defined(__AVX2__)
  const auto load = [&](int i) {
    if constexpr (std::is_same_v<Source, float>)
      return _mm256_cvtps_pd(_mm_loadu_ps(from + i * from_stride));
    else
      return _mm256_loadu_pd(from + i * from_stride);
  };
  const auto store = [&](int j, __m256d column) {
    column = _mm256_mul_pd(column, _mm256_set1_pd(weight(j)));
    if constexpr (std::is_same_v<Target, float>)
      _mm_storeu_ps(to + j * to_stride, _mm256_cvtpd_ps(column));
    else
      _mm256_storeu_pd(to + j * to_stride, column);
  };
  const __m256d a = load(0), b = load(1), c = load(2), d = load(3);
  const __m256d even_ab = _mm256_unpacklo_pd(a, b), odd_ab = _mm256_unpackhi_pd(a, b);
  const __m256d even_cd = _mm256_unpacklo_pd(c, d), odd_cd = _mm256_unpackhi_pd(c, d);
  store(0, _mm256_permute2f128_pd(even_ab, even_cd, 0x20));
  store(1, _mm256_permute2f128_pd(odd_ab, odd_cd, 0x20));
  store(2, _mm256_permute2f128_pd(even_ab, even_cd, 0x31));
  store(3, _mm256_permute2f128_pd(odd_ab, odd_cd, 0x31));
#else
  for (int j = 0; j < 4; ++j)
    for (int i = 0; i < 4; ++i)
      to[j * to_stride + i] = static_cast<Target>(weight(j) * from[i * from_stride + j]);
#endif
}

inline constexpr auto kUnitWeight = [](Index) { return 1.0; };

// to(i, j) = weight(j) · from(i, j). It is meant for blocks that are thin or small, since it does
// nothing to stay within the cache.
template <class Source, class Target, class Weight = decltype(kUnitWeight)>
inline void copy_thin(Strided<Source> from, BlockOf<Target> to, Weight weight = kUnitWeight) {
  assert(from.rows == to.rows && from.cols == to.cols);
  Index rows_done = 0, cols_done = 0;
  if (from.col_stride == 1 && from.row_stride != 1) {
    rows_done = from.rows / 4 * 4;
    cols_done = from.cols / 4 * 4;
    for (Index i = 0; i < rows_done; i += 4)
      for (Index j = 0; j < cols_done; j += 4)
        transpose_four(&from(i, j), from.row_stride, to.column(j) + i, to.stride,
                       [&](int k) { return weight(j + k); });
  }
  for (Index j = rows_done == from.rows ? cols_done : 0; j < from.cols; ++j) {
    const double factor = weight(j);
    const Source* source = from.data + j * from.col_stride;
    Target* target = to.column(j);
    for (Index i = j < cols_done ? rows_done : 0; i < from.rows; ++i)
      target[i] = static_cast<Target>(factor * source[i * from.row_stride]);
  }
}

// to = from, for blocks of any size.
template <class Source, class Target>
void copy_block(Strided<Source> from, BlockOf<Target> to) {
  if (from.row_stride == 1) {
    for (Index j = 0; j < from.cols; ++j)
      std::copy_n(from.data + j * from.col_stride, from.rows, to.column(j));
    return;
  }
  constexpr Index kHeight = 256, kWidth = 16;  // Both sides of a transposition stay in the cache.
  for (Index i = 0; i < from.rows; i += kHeight)
    for (Index j = 0; j < from.cols; j += kWidth) {
      const Index height = std::min(kHeight, from.rows - i),
                  width = std::min(kWidth, from.cols - j);
      copy_thin(from.part(i, j, height, width), to.part(i, j, height, width));
    }
}

}  // namespace lagrangian
