#include "conic/cones/product.hpp"

namespace lagrangian {

ConeProduct::ConeProduct(Orthant linear, const std::vector<Cone>& curved, Monitor& monitor)
    : orthant(std::move(linear)) {
  auto& [planar, second_order, exponential, power, semidefinite] = curved_;
  for (const Cone& cone : curved) {
    assert(!cone.is_linear());
    if (cone.kind == ConeKind::exponential)
      exponential.emplace_back(cone);
    else if (cone.kind == ConeKind::power)
      power.emplace_back(cone);
    else if (cone.kind == ConeKind::semidefinite)
      semidefinite.emplace_back(cone, monitor);
    else if (cone.rows == 3)
      planar.emplace_back(cone);
    else
      second_order.emplace_back(cone);
  }
  for_each([&](auto& cone) { degree_ += cone.degree(); });
}

void ConeProduct::unit(double* out) {
  for_each([&](auto& cone) { cone.unit(out + cone.first); });
}

bool ConeProduct::rescale(ConeVectors point) {
  bool is_inside = true;
  for_each([&](auto& cone) { is_inside = is_inside && cone.rescale(point.from(cone.first)); });
  return is_inside;
}

void ConeProduct::scale(const double* v, double* out) {
  for_each([&](auto& cone) { cone.scale(v + cone.first, out + cone.first); });
}

void ConeProduct::scale_transposed(const double* v, double* out) {
  for_each([&](auto& cone) { cone.scale_transposed(v + cone.first, out + cone.first); });
}

void ConeProduct::correction(ConeVectors point, ConeVectors step, double target, double* out) {
  for_each([&](auto& cone) {
    cone.correction(point.from(cone.first), step.from(cone.first), target, out + cone.first);
  });
}

void ConeProduct::recentre(ConeVectors point, ConeVectors step, const ProductBand& band,
                           double* out) {
  for_each([&](auto& cone) {
    cone.recentre(point.from(cone.first), step.from(cone.first), band, out + cone.first);
  });
}

double ConeProduct::max_step(ConeVectors point, ConeVectors step, double limit) {
  for_each([&](auto& cone) {
    limit = cone.max_step(point.from(cone.first), step.from(cone.first), limit);
  });
  return limit;
}

double ConeProduct::central_step(ConeVectors point, ConeVectors step, double limit) {
  const auto shorten = [&](const auto& cones) {
    for (const auto& cone : cones)
      limit = cone.central_step(point.from(cone.first), step.from(cone.first), limit);
  };
  shorten(std::get<std::vector<Nonsymmetric<ExponentialBarrier>>>(curved_));
  shorten(std::get<std::vector<Nonsymmetric<PowerBarrier>>>(curved_));
  return limit;
}

}  // namespace lagrangian
