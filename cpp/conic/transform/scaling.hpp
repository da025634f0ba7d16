// The problem in equilibrated units, in which each independent part's b and objective are about 1.
#pragma once

#include "conic/transform/transform.hpp"

namespace lagrangian {

class ConicScaling : public ConicTransform {
 public:
  ConicScaling(const ConicProblem& original, const ConicUnits& units);

  std::optional<ConicPoint> forward(const ConicPoint& point) const override {
    return ConicPoint{point.x.cwiseQuotient(x_unit_), point.y.cwiseQuotient(y_unit_)};
  }
  ConicPoint recover(const ConicPoint& point, bool) const override {
    return {point.x.cwiseProduct(x_unit_), point.y.cwiseProduct(y_unit_)};
  }

 private:
  Vector x_unit_, y_unit_;
};

}  // namespace lagrangian
