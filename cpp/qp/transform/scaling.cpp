#include "qp/transform/scaling.hpp"

#include "linalg/equilibration.hpp"

namespace lagrangian {
namespace {

// Objectives of ordinary size solve in fewer iterations as they are than normalised.
constexpr Band kOrdinaryObjective{1e-2, 1e3};

}  // namespace

Scaling Scaling::equilibrate(const Problem& p, Monitor& monitor) {
  Equilibration e = find_equilibration(*p.P, p.q, *p.A, p, kOrdinaryObjective, monitor);
  e.factor.tail(p.m()) = e.factor.tail(p.m()).cwiseInverse();
  return {std::move(e.factor), e.cost};
}

Problem Scaling::scale(const Problem& p) const {
  Problem result;
  const Vector rows = unit.tail(p.m()).cwiseInverse(), costed = cost * unit.head(p.n());
  result.P = scaled(p.P, costed.data(), unit.data());
  result.A = scaled(p.A, rows.data(), unit.data());
  scale_vectors(p, result);
  return result;
}

void Scaling::scale_vectors(const Problem& p, Problem& result) const {
  result.q = cost * unit.head(p.n()).cwiseProduct(p.q);
  result.lower = p.lower.cwiseQuotient(unit);
  result.upper = p.upper.cwiseQuotient(unit);
}

Point Scaling::scale(const Point& point) const {
  assert(point.multipliers.size() == unit.size());
  return {point.x.cwiseQuotient(unit.head(point.x.size())),
          cost * point.multipliers.cwiseProduct(unit)};
}

Point Scaling::unscale(const Point& point) const {
  assert(point.multipliers.size() == unit.size());
  return {point.x.cwiseProduct(unit.head(point.x.size())),
          point.multipliers.cwiseQuotient(cost * unit)};
}

}  // namespace lagrangian
