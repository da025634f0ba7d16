// Σ weight · max(0, 1 - label · x)
#include "prox/functions.hpp"

namespace lagrangian {
namespace {

struct Hinge : Separable<Hinge> {
  Hinge(PerEntry l, PerEntry w) : label(std::move(l)), weight(std::move(w)) {
    size = common_size({{"labels", label.size()}, {"weight", weight.size()}});
  }

  double term(Index i, double x) const { return weight[i] * std::max(0.0, 1 - label[i] * x); }
  double term_prox(Index i, double v, double step) const {
    const double margin = label[i] * v;
    return label[i] * clip(1, margin, margin + step * weight[i]);
  }
  double term_argmin(Index i, double v) const {
    return label[i] * v <= 0 && label[i] * v >= -weight[i] ? label[i] : kNaN;
  }

  PerEntry label, weight;
};

}  // namespace

FunctionPointer make_hinge(PerEntry labels, PerEntry weight) {
  return std::make_unique<Hinge>(std::move(labels), std::move(weight));
}

}  // namespace lagrangian
