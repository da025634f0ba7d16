// A product of cones, with the interface of cone.hpp over all its rows. Cones of one type are
// stored together, so that no call is virtual.
#pragma once

#include <tuple>

#include "conic/cones/exponential.hpp"
#include "conic/cones/orthant.hpp"
#include "conic/cones/power.hpp"
#include "conic/cones/second_order.hpp"
#include "conic/cones/semidefinite.hpp"

namespace lagrangian {

using SecondOrder = SecondOrderOf<Eigen::Dynamic>;

class ConeProduct {
 public:
  // The rows before `orthant.first` are equations, which no function here touches.
  ConeProduct(Orthant linear, const std::vector<Cone>& curved, Monitor& monitor);

  double degree() const { return degree_; }
  void unit(double* out);
  bool rescale(ConeVectors point);
  void scale(const double* v, double* out);
  void scale_transposed(const double* v, double* out);
  void correction(ConeVectors point, ConeVectors step, double target, double* out);
  void recentre(ConeVectors point, ConeVectors step, const ProductBand& band, double* out);
  double max_step(ConeVectors point, ConeVectors step, double limit);
  double central_step(ConeVectors point, ConeVectors step, double limit);

  // visit(cone) for all but the orthant, always in the same order.
  template <class Visitor>
  void for_each_curved(Visitor visit) {
    const auto visit_list = [&](auto& list) {
      for (auto& cone : list) visit(cone);
    };
    std::apply([&](auto&... lists) { (visit_list(lists), ...); }, curved_);
  }

  Orthant orthant;

 private:
  template <class Visitor>
  void for_each(Visitor visit) {
    visit(orthant);
    for_each_curved(visit);
  }

  std::tuple<std::vector<SecondOrderOf<2>>, std::vector<SecondOrder>,
             std::vector<Nonsymmetric<ExponentialBarrier>>, std::vector<Nonsymmetric<PowerBarrier>>,
             std::vector<Semidefinite>>
      curved_;
  double degree_ = 0;
};

}  // namespace lagrangian
