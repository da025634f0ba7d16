#include "splitting/decomposition.hpp"

namespace lagrangian {

Decomposition::Decomposition(const char* method, const Ties& ties, Index count, Index variables,
                             const SplitSettings& settings, Monitor& monitor)
    : ties_(ties),
      count_(count),
      variables_(variables),
      settings_(settings),
      monitor_(monitor),
      tracker_(method, Vector::Zero(variables), Vector::Zero((ties.b ? 1 : count) * ties.rows),
               monitor),
      shown_(tracker_.best()) {}

Vector Decomposition::findings_of(const Vector& x, const Vector& products, double objective,
                                  double error, const Vector& more) {
  Vector all(x.size() + products.size() + 2 + more.size());
  double* next =
      std::copy_n(products.data(), products.size(), std::copy_n(x.data(), x.size(), all.data()));
  next[0] = objective;
  next[1] = error;
  std::copy_n(more.data(), more.size(), next + 2);
  return all;
}

Vector Decomposition::misses(const Vector& products) const {
  if (ties_.b) return sum_of_parts(products, ties_.rows) - *ties_.b;
  Vector deviations = products;
  remove_mean(deviations, ties_.rows);
  return deviations;
}

Measures Decomposition::measure(const Cut& cut, double gap, const Residual& dual) {
  const Index m = ties_.rows;
  const auto products = products_of(cut);
  primal_.entries = misses(products);
  if (ties_.b) {
    primal_.entries = primal_.entries.cwiseMax(
        primal_.entries.cwiseProduct((ties_.inequality.array() - 1).matrix()));
    primal_.terms = ties_.b->cwiseAbs();
    for (Index k = 0; k < count_; ++k)
      primal_.terms = primal_.terms.cwiseMax(products.segment(k * m, m).cwiseAbs());
  } else {
    primal_.entries = primal_.entries.cwiseAbs();
    primal_.terms = products.cwiseAbs();
  }
  primal_.gauge(settings_.tolerance);
  const double objective = objective_of(cut);
  const double excess = excess_of(gap, settings_.tolerance.allowed(std::abs(objective)));
  return {objective, primal_.largest, dual.largest, std::abs(gap),
          std::max({primal_.excess, dual.excess, excess})};
}

void Decomposition::offer(const Measures& measures, const Cut& cut, const Vector& y) {
  const Outcome& best = tracker_.best();
  const bool shown = monitor_.observed() && (!fresh_ || measures.solved());
  if (!shown && measures.excess > best.measures.excess) return;
  const Vector x = x_of(cut);
  tracker_.offer(measures, x, y);
  if (shown) shown_ = {best.status, best.method, measures, x, y};
  fresh_ = true;
}

void Decomposition::report() {
  tracker_.report(shown_.measures, shown_.x, shown_.y);
  fresh_ = false;
}

}  // namespace lagrangian
