// The interior method's starting point, after Mehrotra (1992).
#include "qp/methods/interior/newton.hpp"

namespace lagrangian {
namespace {

// Equalities weigh this much more than bounds in the fit.
constexpr double kEqualityWeight = 1e4;
constexpr double kStartProximal = 1e-7;
// A bound whose slack exceeds this times 1 + ‖(x, Ax)‖∞ is left out of the initial μ.
constexpr double kDistantBound = 1e6;
constexpr double kLeastShift = 1e-2;
// The error that single precision or Krylov steps may leave in the fit, and the steps to reach it.
constexpr double kStartError = 1e-3;
constexpr int kStartRefinements = 4;

// Mehrotra's shifts: first into the positive orthant, then towards equal products.
void shift_to_interior(Array& slack, Array& dual, double distant_slack) {
  const Array near = (slack < distant_slack).cast<double>();
  dual *= near;
  slack += std::max(0.0, -1.5 * slack.minCoeff()) + 1e-8;
  dual += std::max(0.0, -1.5 * dual.minCoeff()) + 1e-8;
  const double product = (near * slack * dual).sum(), tiny = std::numeric_limits<double>::min();
  const double slacks = (near * slack).sum() + tiny, duals = (near * dual).sum() + tiny;
  slack += std::max(kLeastShift, 0.5 * product / duals);
  dual += std::max(kLeastShift, 0.5 * product / slacks);
  const double mu = (near * slack * dual).sum() / std::max(1.0, near.sum());
  dual = (near > 0).select(dual, std::max(mu, kLeastShift * kLeastShift) / slack);
}

}  // namespace

InteriorPoint starting_point(const Problem& p, const Inequalities& inequalities, KktSystem& kkt,
                             Monitor& monitor) {
  const Index n = p.n(), m = p.m();
  const Vector target = p.lower.cwiseMax(0.0).cwiseMin(p.upper);
  Vector weight(p.size()), values = target, solution(p.size());
  for (Index k = 0; k < p.size(); ++k)
    weight[k] = p.is_equality(k) ? kEqualityWeight : !p.is_free(k);
  Vector shift = weight;
  shift.head(n).array() += kStartProximal;
  shift.tail(m) = weight.tail(m).cwiseInverse().cwiseMin(kRemovedPivot);
  values.head(n) = weight.head(n).cwiseProduct(target.head(n)) - p.q;
  kkt.factor_roughly_if(true, shift, monitor);
  kkt.solve(values, solution, {nullptr, kStartError});
  if (kkt.is_rough()) {
    const Vector allowed =
        Vector::Constant(p.size(), kStartError * std::min(1.0, largest(values)) +
                                       16 * kEpsilon * largest(solution) + kLeastPositive);
    if (kkt.refine(values, solution, allowed, kStartRefinements).error > 1) {
      kkt.factor(shift, monitor);
      kkt.solve(values, solution);
    }
  }

  InteriorPoint start(p, inequalities);
  start.point.x = solution.head(n);
  solution.head(n) = weight.head(n).cwiseProduct(start.point.x - target.head(n));
  for (int k : inequalities.equalities) start.point.multipliers[k] = solution[k];
  if (inequalities.count() == 0) return start;
  p.evaluate(start.point.x.data(), values);
  inequalities.gather(values, start.slack);
  start.slack = inequalities.bound - start.slack;
  inequalities.gather(solution, start.dual);
  shift_to_interior(start.slack, start.dual, kDistantBound * (1 + largest(values)));
  return start;
}

}  // namespace lagrangian
