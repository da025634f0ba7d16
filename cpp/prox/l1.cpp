// Σ weight · |x - center|
#include "prox/functions.hpp"

namespace lagrangian {
namespace {

struct L1 : Separable<L1> {
  L1(PerEntry w, PerEntry c) : weight(std::move(w)), center(std::move(c)) {
    size = common_size({{"weight", weight.size()}, {"center", center.size()}});
  }

  double term(Index i, double x) const { return weight[i] * std::abs(x - center[i]); }
  double term_prox(Index i, double v, double step) const {
    return center[i] + shrink(v - center[i], step * weight[i]);
  }
  double term_argmin(Index i, double v) const {
    return std::abs(v) <= weight[i] ? center[i] : kNaN;
  }

  PerEntry weight, center;
};

}  // namespace

FunctionPointer make_l1(PerEntry weight, PerEntry center) {
  return std::make_unique<L1>(std::move(weight), std::move(center));
}

}  // namespace lagrangian
