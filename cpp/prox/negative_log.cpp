// -Σ weight · log x
#include "prox/functions.hpp"
#include "prox/shrinkage.hpp"

namespace lagrangian {
namespace {

struct NegativeLog : Separable<NegativeLog> {
  explicit NegativeLog(PerEntry w) : weight(std::move(w)) { size = weight.size(); }

  double term(Index i, double x) const {
    return x < 0 ? kInfinity : weight[i] == 0 ? 0 : -weight[i] * std::log(x);
  }
  double term_prox(Index i, double v, double step) const {
    return barrier_prox(v, step * weight[i]);
  }
  double term_argmin(Index i, double v) const {
    return v < 0 ? -weight[i] / v : v == 0 && weight[i] == 0 ? 0 : kNaN;
  }

  PerEntry weight;
};

}  // namespace

FunctionPointer make_negative_log(PerEntry weight) {
  return std::make_unique<NegativeLog>(std::move(weight));
}

}  // namespace lagrangian
