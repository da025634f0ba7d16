#include "qp/scaling.hpp"

#include <cstring>

namespace lagrangian {
namespace {

constexpr int kRuizPasses = 10;
// Keeps products of scales, and the scaled bounds, far from overflow.
constexpr double kLargestScale = 1e60;

double nearest_power_of_two(double v) {
  v = clip(v * std::sqrt(2.0), 1 / kLargestScale, kLargestScale);
  std::uint64_t bits;
  std::memcpy(&bits, &v, sizeof v);
  bits &= 0x7ff0'0000'0000'0000;
  std::memcpy(&v, &bits, sizeof v);
  return v;
}

// Divides each row of A, and then each column, by the geometric mean of its extreme entries. This
// finds the units that the data were written in, which Ruiz's maxima alone cannot.
void centre_entries(const Problem& p, Vector& factor, int passes) {
  const Index n = p.n();
  Vector least(n), most(n);
  for (int pass = 0; pass < passes; ++pass) {
    least.setConstant(kInfinity);
    most.setZero();
    for (Index i = 0; i < p.m(); ++i) {
      double low = kInfinity, high = 0;
      p.A->for_each_in_row(i, [&](Index j, double v) {
        low = std::min(low, std::abs(v) * factor[j]);
        high = std::max(high, std::abs(v) * factor[j]);
      });
      if (high == 0) continue;
      const double row = factor[n + i] = 1 / clip(std::sqrt(low * high), 1 / kLargestScale, kLargestScale);
      p.A->for_each_in_row(i, [&](Index j, double v) {
        least[j] = std::min(least[j], std::abs(v) * row);
        most[j] = std::max(most[j], std::abs(v) * row);
      });
    }
    for (Index j = 0; j < n; ++j)
      if (most[j] > 0) factor[j] = 1 / clip(std::sqrt(least[j] * most[j]), 1 / kLargestScale, kLargestScale);
  }
}

// Ruiz's iteration on [cP A'; A 0]: each row and column comes to have a largest entry near one.
void level_maxima(const Problem& p, double cost, Vector& factor, Monitor& monitor) {
  const Index n = p.n();
  Vector most(p.size());
  for (int pass = 0; pass < KNOB(RUIZ, kRuizPasses); ++pass) {
    monitor.checkpoint();
    most.setZero();
    p.P->raise_to_largest(factor.data(), factor.data(), most.data(), most.data());
    most *= cost;
    p.A->raise_to_largest(factor.data() + n, factor.data(), most.data() + n, most.data());
    most = (most.array() > 0).select(most.cwiseMin(kLargestScale), 1.0);
    factor.array() /= most.array().sqrt();
    if (most.maxCoeff() < 2 && most.minCoeff() > 0.5) break;
  }
}

// The size of the objective's coefficients when the variables are scaled by `factor`.
double objective_size(const Problem& p, const Vector& factor) {
  const auto columns = factor.head(p.n()).array();
  const Vector sizes = (p.P->diagonal().array() * columns.square()).max((p.q.array() * columns).abs());
  const Index count = (sizes.array() > 0).count();
  if (KNOB(COSTMAX, 0)) return count ? sizes.maxCoeff() : 1;
  return count ? sizes.sum() / count : 1;
}

}  // namespace

Scaling Scaling::equilibrate(const Problem& p, Monitor& monitor) {
  Vector factor = Vector::Ones(p.size());
  centre_entries(p, factor, KNOB(GEO, 0));
  double cost = KNOB(PRECOST, 0) ? nearest_power_of_two(1 / objective_size(p, factor)) : 1;
  level_maxima(p, cost, factor, monitor);
  if (KNOB(POSTCOST, 0)) cost = nearest_power_of_two(1 / objective_size(p, factor));
  Scaling scaling{factor.unaryExpr(&nearest_power_of_two), cost};
  scaling.unit.tail(p.m()) = scaling.unit.tail(p.m()).cwiseInverse();
  return scaling;
}

void Scaling::scale_matrices(const Problem& p, Problem& scaled) const {
  const Vector rows = unit.tail(p.m()).cwiseInverse(), costed = cost * unit.head(p.n());
  scaled.P = share(p.P->scaled(costed.data(), unit.data()));
  scaled.A = share(p.A->scaled(rows.data(), unit.data()));
}

void Scaling::scale_vectors(const Problem& p, Problem& scaled) const {
  scaled.q = cost * unit.head(p.n()).cwiseProduct(p.q);
  scaled.lower = p.lower.cwiseQuotient(unit);
  scaled.upper = p.upper.cwiseQuotient(unit);
}

Point Scaling::scale(const Point& point) const {
  return {point.x.cwiseQuotient(unit.head(point.x.size())), cost * point.multipliers.cwiseProduct(unit)};
}

Point Scaling::unscale(const Point& point) const {
  return {point.x.cwiseProduct(unit.head(point.x.size())), point.multipliers.cwiseQuotient(cost * unit)};
}

}  // namespace lagrangian
