#include "qp/methods/interior/newton.hpp"

namespace lagrangian {
namespace {

constexpr int kNewtonRefinements = 6;
// Once a factor in single precision needs more steps than this, the later ones are in double.
constexpr int kMostRoughRefinements = 2;
// A step's error must be small beside the residual that it is to remove, or beside the tolerance.
constexpr double kResidualFraction = 1e-3, kToleranceFraction = 1e-2;
// Krylov steps may leave this many times that error, and more in the predictor, which is not taken.
constexpr double kInexactSlack = 30;
constexpr double kPredictorSlack = 100;
// `perturb` restrains only the duals and slacks above both `kLarge` and their mean. For
// slacks the mean is multiplied by a factor, since a cost comparable to the duals would blur
// a Farkas certificate.
constexpr double kLarge = 1e3, kSlackMeanFactor = 100;

}  // namespace

NewtonSystem::NewtonSystem(const Problem& p, const Inequalities& inequalities,
                           const InteriorPoint& iterate, const ScaledResiduals& residuals,
                           KktSystem& kkt)
    : p_(p),
      inequalities_(inequalities),
      iterate_(iterate),
      residuals_(residuals),
      kkt_(kkt),
      residual_(inequalities.count()) {
  for (Vector* v : {&shift_, &rhs_, &solution_, &allowed_}) v->resize(p.size());
}

void NewtonSystem::factor(const Proximal& proximal) {
  const Index n = p_.n(), m = p_.m();
  proximal_ = proximal;
  inequalities_.gather(residuals_.values, residual_);
  residual_ += iterate_.slack - inequalities_.bound;
  inverse_dual_ = iterate_.dual.inverse();
  weight_ = (iterate_.slack * inverse_dual_ + proximal.dual).inverse();
  shift_.setZero();
  inequalities_.scatter(weight_, 1, shift_);
  for (int k : inequalities_.equalities) shift_[k] = 1 / proximal.dual;
  shift_.head(n).array() += proximal.primal;
  shift_.tail(m) = shift_.tail(m).cwiseInverse().cwiseMin(kRemovedPivot);
  kkt_.factor_roughly_if(may_be_rough_, shift_, residuals_.monitor());
  may_be_rough_ = kkt_.is_rough();

  bound_errors();
  slack_cost_ = 0;
  is_factor_accurate_ = false;
  is_first_solve_ = true;
}

void NewtonSystem::perturb(double sigma_mu) {
  residual_ -= sigma_mu / std::max(kLarge, iterate_.dual.mean());
  slack_cost_ = sigma_mu / std::max(kLarge, kSlackMeanFactor * iterate_.slack.mean());
}

// Sets the error allowed in each Newton equation. That error adds to the equation's residual and,
// multiplied by its unknown, to the duality gap.
void NewtonSystem::bound_errors() {
  const double mu = inequalities_.count() ? (iterate_.slack * iterate_.dual).mean() : 0;
  const double x_size = 1 + largest(iterate_.point.x),
               w_size = 1 + largest(iterate_.point.multipliers);
  const auto bound = [&](Index first, Index count, double residual, double unknown, double terms) {
    const double least =
        std::max(kResidualFraction * std::max(residual, mu / unknown), 4 * kEpsilon * terms);
    allowed_.segment(first, count) =
        (kToleranceFraction *
         residuals_.allowed.segment(first, count).cwiseMin(residuals_.allowed_gap / unknown))
            .cwiseMax(least);
  };
  bound(0, p_.n(), residuals_.dual_norm, x_size, w_size);
  bound(p_.n(), p_.m(), residuals_.primal_norm, w_size, x_size);
}

// Each step of an iteration starts from the one before it.
double NewtonSystem::solve_inexactly() {
  const Vector allowed = (is_first_solve_ ? kPredictorSlack : kInexactSlack) * allowed_;
  const SolveGoal goal{&allowed, 0};
  std::exchange(is_first_solve_, false) ? kkt_.solve(rhs_, solution_, goal)
                                        : kkt_.solve_from(rhs_, solution_, goal);
  return all_finite(solution_) ? 0 : kInfinity;
}

double NewtonSystem::solve_refined() {
  if (kkt_.is_iterative()) return solve_inexactly();
  kkt_.solve(rhs_, solution_);
  if (is_factor_accurate_) return 0;
  // No equation can hold to better than the rounding of its right-hand side.
  allowed_ = allowed_.cwiseMax(16 * kEpsilon * rhs_.cwiseAbs());
  const Accuracy accuracy = kkt_.refine(rhs_, solution_, allowed_, kNewtonRefinements);
  is_factor_accurate_ = accuracy.steps == 0 && accuracy.error < (kkt_.is_rough() ? 1 : 0.1);
  if (accuracy.steps > kMostRoughRefinements || accuracy.error > 1) may_be_rough_ = false;
  if (!kkt_.is_rough() || accuracy.error <= 1) return accuracy.error;
  kkt_.factor(shift_, residuals_.monitor());
  return solve_refined();
}

double NewtonSystem::solve(const Array& target, InteriorPoint& step) {
  const Index n = p_.n(), m = p_.m();
  // Each multiplier changes by its weight times dv, plus an offset.
  offset_ = weight_ * (residual_ + target * inverse_dual_);
  Vector& change = step.point.multipliers;
  change.setZero();
  step.dual = offset_ - slack_cost_;
  inequalities_.scatter(step.dual, -1, change);
  for (int k : inequalities_.equalities)
    change[k] = (residuals_.values[k] - p_.lower[k]) / proximal_.dual;
  rhs_.head(n) = -residuals_.dual_residual - change.head(n);
  rhs_.tail(m) = -change.tail(m).cwiseProduct(shift_.tail(m));

  const double error = solve_refined();

  step.point.x = solution_.head(n);
  for (int k : inequalities_.equalities)
    if (k < n) change[k] += solution_[k] / proximal_.dual;
  change.tail(m) = solution_.tail(m);
  solution_.tail(m) = rhs_.tail(m) + shift_.tail(m).cwiseProduct(change.tail(m));  // A dx
  inequalities_.gather(solution_, step.dual);
  step.dual = weight_ * step.dual + offset_;
  step.slack = (target - iterate_.slack * step.dual) * inverse_dual_;
  return error;
}

}  // namespace lagrangian
