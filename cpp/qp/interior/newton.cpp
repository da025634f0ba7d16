#include "qp/interior/newton.hpp"

namespace lagrangian {
namespace {

constexpr int kNewtonRefinements = 6;
// A step's error must be small beside the residual that it is to remove, or beside the tolerance.
constexpr double kShareOfResidual = 1e-3, kShareOfTolerance = 1e-2;
// Loosening holds back the prices and slacks that are above both `kLarge` and their mean. Slacks
// get more room, since a charge near the prices would blur a certificate of infeasibility.
constexpr double kLarge = 1e3, kRoomForSlacks = 100;

}  // namespace

NewtonSystem::NewtonSystem(const Problem& p, const Sides& sides, const InteriorPoint& iterate,
                           const Review& review, KktSystem& kkt)
    : p_(p),
      sides_(sides),
      iterate_(iterate),
      review_(review),
      kkt_(kkt),
      residual_(sides.count()) {
  for (Vector* v : {&shift_, &rhs_, &solution_, &allowed_}) v->resize(p.size());
}

void NewtonSystem::factor(const Proximal& proximal) {
  const Index n = p_.n(), m = p_.m();
  proximal_ = proximal;
  sides_.gather(review_.values, residual_);
  residual_ += iterate_.slack - sides_.bound;
  inverse_price_ = iterate_.price.inverse();
  weight_ = (iterate_.slack * inverse_price_ + proximal.dual).inverse();
  shift_.setZero();
  sides_.scatter(weight_, 1, shift_);
  for (int k : sides_.equalities) shift_[k] = 1 / proximal.dual;
  shift_.head(n).array() += proximal.primal;
  shift_.tail(m) = shift_.tail(m).cwiseInverse().cwiseMin(kOff);
  kkt_.factor(shift_, review_.monitor());

  bound_errors();
  charge_ = 0;
  trusted_ = false;
}

void NewtonSystem::loosen(double centre) {
  residual_ -= centre / std::max(kLarge, iterate_.price.mean());
  charge_ = centre / std::max(kLarge, kRoomForSlacks * iterate_.slack.mean());
}

// An equation's error adds to its residual, and, times its unknown, to the duality gap.
void NewtonSystem::bound_errors() {
  const double mu = sides_.count() ? (iterate_.slack * iterate_.price).mean() : 0;
  const double x_size = 1 + largest(iterate_.point.x),
               w_size = 1 + largest(iterate_.point.multipliers);
  const auto bound = [&](Index first, Index count, double residual, double unknown, double terms) {
    const double least =
        std::max(kShareOfResidual * std::max(residual, mu / unknown), 4 * kEpsilon * terms);
    allowed_.segment(first, count) =
        (kShareOfTolerance *
         review_.allowed.segment(first, count).cwiseMin(review_.allowed_gap / unknown))
            .cwiseMax(least);
  };
  bound(0, p_.n(), review_.dual_norm, x_size, w_size);
  bound(p_.n(), p_.m(), review_.primal_norm, w_size, x_size);
}

double NewtonSystem::solve(const Array& target, InteriorPoint& step) {
  const Index n = p_.n(), m = p_.m();
  // Each multiplier changes by its weight times dv, plus an offset.
  offset_ = weight_ * (residual_ + target * inverse_price_);
  Vector& change = step.point.multipliers;
  change.setZero();
  step.price = offset_ - charge_;
  sides_.scatter(step.price, -1, change);
  for (int k : sides_.equalities) change[k] = (review_.values[k] - p_.lower[k]) / proximal_.dual;
  rhs_.head(n) = -review_.dual_residual - change.head(n);
  rhs_.tail(m) = -change.tail(m).cwiseProduct(shift_.tail(m));

  kkt_.solve(rhs_, solution_);
  Accuracy accuracy{0, 0};
  if (!trusted_) {
    // No equation can hold to better than the rounding of its right-hand side.
    allowed_ = allowed_.cwiseMax(16 * kEpsilon * rhs_.cwiseAbs());
    accuracy = kkt_.refine(rhs_, solution_, allowed_, kNewtonRefinements);
    trusted_ = accuracy.steps == 0 && accuracy.error < 0.1;
  }

  step.point.x = solution_.head(n);
  for (int k : sides_.equalities)
    if (k < n) change[k] += solution_[k] / proximal_.dual;
  change.tail(m) = solution_.tail(m);
  solution_.tail(m) = rhs_.tail(m) + shift_.tail(m).cwiseProduct(change.tail(m));  // A dx
  sides_.gather(solution_, step.price);
  step.price = weight_ * step.price + offset_;
  step.slack = (target - iterate_.slack * step.price) * inverse_price_;
  return accuracy.error;
}

}  // namespace lagrangian
