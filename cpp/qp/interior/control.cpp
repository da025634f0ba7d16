#include "qp/interior/control.hpp"

namespace lagrangian {
namespace {

constexpr double kLeastProximal = 1e-14, kHighestFloor = 1e-7;
// Well beyond what any solvable problem has been seen to need.
constexpr int kMostSteps = 250, kMostIdleSteps = 15;
// Early on, a measure that jumps a hundredfold starts a new record: the scale is still being found.
constexpr int kEarlySteps = 60;

}  // namespace

void Control::regularise_more() {
  proximal_.primal *= 30;
  proximal_.dual *= 30;
  floor_ = clip(0.3 * std::min(proximal_.primal, proximal_.dual), floor_, kHighestFloor);
}

void Control::observe(const Review& review, const Point& point, const InteriorPoint& step,
                      double complementarity) {
  // What each residual could add to the duality gap.
  const double primal_weight = review.primal_norm * point.multipliers.lpNorm<1>();
  const double dual_weight = review.dual_norm * point.x.lpNorm<1>();
  const double levels[] = {review.primal_norm, review.dual_norm, complementarity};
  const bool matters[] = {review.primal_excess > 1 || primal_weight > review.allowed_gap,
                          review.dual_excess > 1, 100 * complementarity > review.allowed_gap};
  ++steps_;
  ++idle_;
  for (int k = 0; k < 3; ++k) {
    const bool record = levels[k] < 0.9 * records_[k];
    if (record && matters[k]) idle_ = 0;
    if (record || (levels[k] > 100 * records_[k] && steps_ <= kEarlySteps)) records_[k] = levels[k];
  }
  const bool only_rounding_left =
      complementarity > 0 && complementarity < 1e-10 * review.allowed_gap && review.excess() < 1e4;
  stalled_ = steps_ >= kMostSteps || idle_ >= (only_rounding_left ? 5 : kMostIdleSteps);

  if (idle_ >= 2) floor_ = std::max(kLeastProximal, 0.1 * floor_);
  const double shrink = complementarity > 0 && steps_ > 1
                            ? clip(complementarity / last_complementarity_, 1e-3, 1)
                        : complementarity > 0 ? 0.3
                                              : 1e-3;
  last_complementarity_ = complementarity;
  // A term that holds back its residual is cut further, once that residual outweighs
  // complementarity.
  const auto adapt = [&](double& term, double move, double residual, double weight) {
    term = std::max(std::min(floor_, term), shrink * term);
    if (weight > complementarity && term * move > 0.1 * residual)
      term = std::max(kLeastProximal, 0.1 * term);
  };
  const Index m = point.multipliers.size() - point.x.size();
  const double dual_move =
      std::max(largest(step.point.multipliers.tail(m)), largest(step.price.matrix()));
  adapt(proximal_.dual, dual_move, review.primal_norm, primal_weight);
  adapt(proximal_.primal, largest(step.point.x), review.dual_norm, dual_weight);
}

}  // namespace lagrangian
