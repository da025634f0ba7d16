// A SIMD register of doubles or of floats, and vector kernels built on it.
//
// Most vectors in a sparse factor or a small problem are only a few registers long, and there a
// scalar remainder loop would cost more than the vectorised part. So doubles have masked loads and
// stores. They can also be loaded from floats.
#pragma once

#include "core/types.hpp"

#if defined(__AVX2__)
#include <immintrin.h>
#endif

// Unrolls the loop that follows. An array of registers stays in registers only if that is done.
#if defined(__GNUC__)
#define LAGRANGIAN_UNROLL _Pragma("GCC unroll 8")
#else
#define LAGRANGIAN_UNROLL
#endif

namespace lagrangian {

// `a.differs(b)` is 1 in the lanes where a ≠ b, and 0 in the others.
template <class Scalar>
struct LanesOf;

#if defined(__AVX512F__)

template <>
struct LanesOf<double> {
  static constexpr Index size = 8;
  using Mask = __mmask8;
  __m512d v;

  static Mask first(Index count) { return static_cast<Mask>((1u << count) - 1); }
  static LanesOf all(double a) { return {_mm512_set1_pd(a)}; }
  static LanesOf load(const double* p) { return {_mm512_loadu_pd(p)}; }
  static LanesOf load(const double* p, Mask m) { return {_mm512_maskz_loadu_pd(m, p)}; }
  static LanesOf load(const float* p) { return {_mm512_cvtps_pd(_mm256_loadu_ps(p))}; }
  static LanesOf load(const float* p, Mask m) {
    return {_mm512_cvtps_pd(_mm256_maskz_loadu_ps(m, p))};
  }
  void store(double* p) const { _mm512_storeu_pd(p, v); }
  void store(double* p, Mask m) const { _mm512_mask_storeu_pd(p, m, v); }
  LanesOf operator+(LanesOf b) const { return {_mm512_add_pd(v, b.v)}; }
  LanesOf operator*(LanesOf b) const { return {_mm512_mul_pd(v, b.v)}; }
  void add_product(LanesOf a, LanesOf b) { v = _mm512_fmadd_pd(a.v, b.v, v); }
  LanesOf abs() const { return {_mm512_abs_pd(v)}; }
  LanesOf max(LanesOf b) const { return {_mm512_max_pd(v, b.v)}; }
  LanesOf differs(LanesOf b) const {
    return {_mm512_maskz_mov_pd(_mm512_cmp_pd_mask(v, b.v, _CMP_NEQ_UQ), _mm512_set1_pd(1))};
  }
  double sum() const { return _mm512_reduce_add_pd(v); }
};

template <>
struct LanesOf<float> {
  static constexpr Index size = 16;
  __m512 v;

  static LanesOf all(float a) { return {_mm512_set1_ps(a)}; }
  static LanesOf load(const float* p) { return {_mm512_loadu_ps(p)}; }
  void store(float* p) const { _mm512_storeu_ps(p, v); }
  LanesOf operator+(LanesOf b) const { return {_mm512_add_ps(v, b.v)}; }
  LanesOf operator*(LanesOf b) const { return {_mm512_mul_ps(v, b.v)}; }
  void add_product(LanesOf a, LanesOf b) { v = _mm512_fmadd_ps(a.v, b.v, v); }
};

#elif defined(__AVX2__)

template <>
struct LanesOf<double> {
  static constexpr Index size = 4;
  using Mask = __m256i;
  __m256d v;

  static Mask first(Index count) {
    return _mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_setr_epi64x(0, 1, 2, 3));
  }
  static LanesOf all(double a) { return {_mm256_set1_pd(a)}; }
  static LanesOf load(const double* p) { return {_mm256_loadu_pd(p)}; }
  static LanesOf load(const double* p, Mask m) { return {_mm256_maskload_pd(p, m)}; }
  static LanesOf load(const float* p) { return {_mm256_cvtps_pd(_mm_loadu_ps(p))}; }
  static LanesOf load(const float* p, Mask m) {
    const __m256i halves =
        _mm256_permutevar8x32_epi32(m, _mm256_setr_epi32(0, 2, 4, 6, 0, 0, 0, 0));
    return {_mm256_cvtps_pd(_mm_maskload_ps(p, _mm256_castsi256_si128(halves)))};
  }
  void store(double* p) const { _mm256_storeu_pd(p, v); }
  void store(double* p, Mask m) const { _mm256_maskstore_pd(p, m, v); }
  LanesOf operator+(LanesOf b) const { return {_mm256_add_pd(v, b.v)}; }
  LanesOf operator*(LanesOf b) const { return {_mm256_mul_pd(v, b.v)}; }
  void add_product(LanesOf a, LanesOf b) { v = _mm256_fmadd_pd(a.v, b.v, v); }
  LanesOf abs() const { return {_mm256_andnot_pd(_mm256_set1_pd(-0.0), v)}; }
  LanesOf max(LanesOf b) const { return {_mm256_max_pd(v, b.v)}; }
  LanesOf differs(LanesOf b) const {
    return {_mm256_and_pd(_mm256_cmp_pd(v, b.v, _CMP_NEQ_UQ), _mm256_set1_pd(1))};
  }
  double sum() const {
    const __m128d pair = _mm_add_pd(_mm256_castpd256_pd128(v), _mm256_extractf128_pd(v, 1));
    return _mm_cvtsd_f64(_mm_add_sd(pair, _mm_unpackhi_pd(pair, pair)));
  }
};

template <>
struct LanesOf<float> {
  static constexpr Index size = 8;
  __m256 v;

  static LanesOf all(float a) { return {_mm256_set1_ps(a)}; }
  static LanesOf load(const float* p) { return {_mm256_loadu_ps(p)}; }
  void store(float* p) const { _mm256_storeu_ps(p, v); }
  LanesOf operator+(LanesOf b) const { return {_mm256_add_ps(v, b.v)}; }
  LanesOf operator*(LanesOf b) const { return {_mm256_mul_ps(v, b.v)}; }
  void add_product(LanesOf a, LanesOf b) { v = _mm256_fmadd_ps(a.v, b.v, v); }
};

#else

template <class Scalar>
struct LanesOf {
  static constexpr Index size = 16 / sizeof(Scalar);
  using Mask = Index;
  using Register = Eigen::Array<Scalar, size, 1>;
  Register v;

  static Mask first(Index count) { return count; }
  static LanesOf all(Scalar a) { return {Register::Constant(a)}; }
  template <class Source>
  static LanesOf load(const Source* p) {
    return {Eigen::Map<const Eigen::Array<Source, size, 1> >(p).template cast<Scalar>()};
  }
  template <class Source>
  static LanesOf load(const Source* p, Mask m) {
    return {Register(m > 0 ? double{p[0]} : 0.0, m > 1 ? double{p[1]} : 0.0)};
  }
  void store(Scalar* p) const { Eigen::Map<Register>{p} = v; }
  void store(Scalar* p, Mask m) const {
    if (m > 0) p[0] = v[0];
    if (m > 1) p[1] = v[1];
  }
  LanesOf operator+(LanesOf b) const { return {v + b.v}; }
  LanesOf operator*(LanesOf b) const { return {v * b.v}; }
  void add_product(LanesOf a, LanesOf b) { v += a.v * b.v; }
  LanesOf abs() const { return {v.abs()}; }
  LanesOf max(LanesOf b) const { return {v.max(b.v)}; }
  LanesOf differs(LanesOf b) const { return {(v != b.v).template cast<Scalar>()}; }
  Scalar sum() const { return v.sum(); }
};

#endif

using Lanes = LanesOf<double>;

// Calls step(i) for each full register of `count` entries, then step(i, mask) for the remainder.
template <class Step>
inline void for_lanes(Index count, Step step) {
  Index i = 0;
  for (; i + Lanes::size <= count; i += Lanes::size) step(i);
  if (i < count) step(i, Lanes::first(count - i));
}

// Calls `call` with min(width, 4) as a compile-time constant. `width` must be at least 1.
template <class Call>
inline void with_width(Index width, Call call) {
  if (width >= 4) return call(std::integral_constant<int, 4>{});
  if (width == 3) return call(std::integral_constant<int, 3>{});
  if (width == 2) return call(std::integral_constant<int, 2>{});
  call(std::integral_constant<int, 1>{});
}

// out[k] = column(k) · x, for k below Width.
template <int Width, class Column>
inline void dot_columns(Column column, const double* x, Index count, double* out) {
  Lanes sums[Width];
  for (Lanes& sum : sums) sum = Lanes::all(0);
  for_lanes(count, [&](Index i, auto... mask) {
    const Lanes part = Lanes::load(x + i, mask...);
    for (int k = 0; k < Width; ++k) sums[k].add_product(Lanes::load(column(k) + i, mask...), part);
  });
  for (int k = 0; k < Width; ++k) out[k] = sums[k].sum();
}

// out += Σ factor(k) · column(k), for k below Width.
template <int Width, class Column, class Factor>
inline void add_columns(Column column, Factor factor, Index count, double* out) {
  Lanes factors[Width];
  decltype(column(0)) columns[Width];
  for (int k = 0; k < Width; ++k) {
    factors[k] = Lanes::all(factor(k));
    columns[k] = column(k);
  }
  for_lanes(count, [&](Index i, auto... mask) {
    Lanes sum = Lanes::load(out + i, mask...);
    for (int k = 0; k < Width; ++k)
      sum.add_product(Lanes::load(columns[k] + i, mask...), factors[k]);
    sum.store(out + i, mask...);
  });
}

// Both at once, reading the columns once: dots[k] = column(k) · x, and out += Σ factor[k] ·
// column(k).
template <int Width, class Column>
inline void dot_and_add_columns(Column column, const double* x, double* dots, const double* factor,
                                Index count, double* out) {
  Lanes sums[Width], factors[Width];
  const double* columns[Width];
  for (int k = 0; k < Width; ++k) {
    sums[k] = Lanes::all(0);
    factors[k] = Lanes::all(factor[k]);
    columns[k] = column(k);
  }
  for_lanes(count, [&](Index i, auto... mask) {
    const Lanes part = Lanes::load(x + i, mask...);
    Lanes sum = Lanes::all(0);  // It is added to `out` as one term, which rounds less.
    for (int k = 0; k < Width; ++k) {
      const Lanes entries = Lanes::load(columns[k] + i, mask...);
      sums[k].add_product(entries, part);
      sum.add_product(entries, factors[k]);
    }
    (sum + Lanes::load(out + i, mask...)).store(out + i, mask...);
  });
  for (int k = 0; k < Width; ++k) dots[k] = sums[k].sum();
}

// `add_columns` for any number of columns.
template <class Column, class Factor>
inline void add_columns(Index width, Column column, Factor factor, Index count, double* out) {
  for (Index j = 0; j < width; j += 4)
    with_width(width - j, [&](auto group) {
      add_columns<group>([&](int k) { return column(j + k); }, [&](int k) { return factor(j + k); },
                         count, out);
    });
}

inline double dot(const double* a, const double* b, Index count) {
  double result;
  dot_columns<1>([&](int) { return a; }, b, count, &result);
  return result;
}

inline void add_multiple(double factor, const double* a, Index count, double* out) {
  add_columns<1>([&](int) { return a; }, [&](int) { return factor; }, count, out);
}

}  // namespace lagrangian
