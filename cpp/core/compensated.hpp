// A sum of products carried in two doubles: as accurate as arithmetic of twice the precision.
#pragma once

#include "core/types.hpp"

namespace lagrangian {

class CompensatedSum {
 public:
  CompensatedSum(double first = 0) : high_(first) {}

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

  double value() const { return high_ + low_; }

  double minus(double term) const {
    CompensatedSum difference = *this;
    difference.add(-term);
    return difference.value();
  }

 private:
  // The leading 26 bits, whose products with one another are exact.
  static double leading_half(double v) {
    const double spread = 134217729.0 * v;
    return spread - (spread - v);
  }

  double high_, low_ = 0;
};

}  // namespace lagrangian
