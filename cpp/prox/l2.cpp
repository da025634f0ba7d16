// weight · ‖x - center‖
#include "prox/functions.hpp"

namespace lagrangian {
namespace {

struct L2 : Copied<L2> {
  L2(double w, PerEntry c) : weight(w), center(std::move(c)) { size = center.size(); }

  double at(const Vector& x, Monitor&) override { return weight * distance(x, center); }
  void step_from(const Vector& v, const Steps& step, Vector& x, Monitor&) override {
    const double kept = shrunk_share(distance(v, center), step[0] * weight);
    for (Index i = 0; i < v.size(); ++i) x[i] = center[i] + kept * (v[i] - center[i]);
  }
  bool tilted_minimum(const Vector& v, Vector& x, Monitor&) override {
    x = center.spread(v.size());
    return distance(v, 0.0) <= weight;
  }

  double weight;
  PerEntry center;
};

}  // namespace

FunctionPointer make_l2(double weight, PerEntry center) {
  return std::make_unique<L2>(weight, std::move(center));
}

}  // namespace lagrangian
