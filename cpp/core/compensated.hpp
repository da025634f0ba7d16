// Compensated sums and dot products (Sum2 and Dot2 of Ogita, Rump and Oishi 2005). The rounding
// error of each operation is accumulated in a second double, so the result is as accurate as if it
// were computed in twice the precision and then rounded.
#pragma once

#include "core/types.hpp"

namespace lagrangian {

class CompensatedSum {
 public:
  CompensatedSum(double high = 0, double low = 0) : high_(high), low_(low) {}

  // Knuth's TwoSum gives the rounding error of the addition exactly.
  void add(double term) {
    const double sum = high_ + term, taken = sum - high_;
    low_ += (high_ - (sum - taken)) + (term - taken);
    high_ = sum;
  }

  void add_product(double a, double b) {
#ifdef FP_FAST_FMA
    // Spelt as an FMA so that the compiler cannot fuse the product into the sum that follows.
    const double product = std::fma(a, b, 0.0);
    low_ += std::fma(a, b, -product);
#else
    // Dekker's (1971) exact product.
    const double product = a * b, a1 = leading_half(a), a2 = a - a1;
    const double b1 = leading_half(b), b2 = b - b1;
    low_ += ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2;
#endif
    add(product);
  }

  void add_product(double a, const CompensatedSum& b) {
    add_product(a, b.high_);
    low_ += a * b.low_;
  }

  // Both factors must be `normalised`.
  void add_product(const CompensatedSum& a, const CompensatedSum& b) {
    add_product(a.high_, b);
    low_ += a.low_ * b.high_;
  }

  void add(const CompensatedSum& term) {
    add(term.high_);
    low_ += term.low_;
  }

  double value() const { return high_ + low_; }
  // The value is exactly their sum. Once `normalised`, the second is the rounding of the first.
  double high() const { return high_; }
  double low() const { return low_; }
  CompensatedSum normalised() const {
    CompensatedSum sum(high_);
    sum.add(low_);
    return sum;
  }
  CompensatedSum operator-() const { return {-high_, -low_}; }

  double minus(double term) const {
    CompensatedSum difference = *this;
    difference.add(-term);
    return difference.value();
  }

 private:
  // The leading 26 bits of v, by Veltkamp's split with 2^27 + 1. Products of such parts are exact.
  static double leading_half(double v) {
    const double spread = 134217729.0 * v;
    return spread - (spread - v);
  }

  double high_, low_;
};

// In eight independent sums, so that it can be vectorised.
inline CompensatedSum compensated_dot(const double* a, const double* b, Index count) {
  constexpr int kSums = 8;
  double high[kSums] = {}, low[kSums] = {};
  Index k = 0;
  for (; k + kSums <= count; k += kSums)
#pragma omp simd
    for (int lane = 0; lane < kSums; ++lane) {
      CompensatedSum sum(high[lane], low[lane]);
      sum.add_product(a[k + lane], b[k + lane]);
      high[lane] = sum.high(), low[lane] = sum.low();
    }
  CompensatedSum total;
  for (int lane = 0; lane < kSums && k > 0; ++lane) total.add({high[lane], low[lane]});
  for (; k < count; ++k) total.add_product(a[k], b[k]);
  return total;
}

}  // namespace lagrangian
