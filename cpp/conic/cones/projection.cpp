#include "conic/cones/projection.hpp"

#include "conic/cones/exponential.hpp"
#include "conic/cones/power.hpp"
#include "conic/cones/second_order.hpp"

namespace lagrangian {

void Projector::project(const Cone& cone, const double* v, double* out, double& root) {
  switch (cone.kind) {
    case ConeKind::zero:
      std::fill_n(out, cone.rows, 0.0);
      return;
    case ConeKind::nonnegative:
      VectorView(out, cone.rows) = ConstVectorView(v, cone.rows).cwiseMax(0.0);
      return;
    case ConeKind::second_order:
      return cone.rows == 3 ? project_second_order(v, 3, out)
                            : project_second_order(v, cone.rows, out);
    case ConeKind::exponential:
      Triple::Map(out) = project_exponential(Triple(v), root);
      return;
    case ConeKind::power:
      Triple::Map(out) = project_power(Triple(v), cone.exponent, root);
      return;
    case ConeKind::semidefinite:
      return spectrum_.project(v, cone.side(), out, monitor_);
  }
}

double Projector::distance(const Cone& cone, const double* v, bool from_dual) {
  if (cone.kind == ConeKind::semidefinite && cone.rows > 3)
    return spectrum_.values(v, cone.side(), monitor_).cwiseMin(0.0).blueNorm();
  given_.resize(cone.rows);
  nearest_.resize(cone.rows);
  for (Index i = 0; i < cone.rows; ++i) given_[i] = from_dual ? -v[i] : v[i];
  project(cone, given_.data(), nearest_.data());
  if (!from_dual) nearest_ -= given_;
  const double norm = nearest_.norm();
  return largest(nearest_) == 0 || (norm > 1e-140 && norm < kInfinity) ? norm : nearest_.blueNorm();
}

}  // namespace lagrangian
