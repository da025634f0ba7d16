#include "conic/cones/projection.hpp"

#include "conic/cones/exponential.hpp"
#include "conic/cones/power.hpp"
#include "conic/cones/second_order.hpp"

namespace lagrangian {
namespace {

// From this side on, eigenvalues are avoided: they could cost more than solving a sparse problem.
constexpr Index kLargeSide = 200;

bool is_large_matrix(const Cone& cone) {
  return cone.kind == ConeKind::semidefinite && cone.side() >= kLargeSide;
}

// By Cholesky factorisations with small shifts. Returns nothing if the distance is not that small.
std::optional<double> bound_on_distance(const double* packed, Index side, Monitor& monitor) {
  Matrix M(side, side);
  for (const double fraction : {kEpsilon, 1e-13, 1e-11}) {
    unpack_symmetric(packed, M);
    const double shift = fraction * largest(M.diagonal());
    M.diagonal().array() += shift;
    if (M.isZero(0) || factor_by_cholesky(M, monitor)) return shift * std::sqrt(side);
  }
  return std::nullopt;
}

// The residual is about SY over the larger of S and Y, which a vector probes.
double estimate_natural_residual(const double* s, const double* y, Index side) {
  Matrix M(side, side);
  const Vector v = probe_vector(side);
  unpack_symmetric(y, M);
  const Vector Yv = M * v;
  unpack_symmetric(s, M);
  return largest(M * Yv) / std::max({largest(Yv), largest(M * v), kLeastPositive});
}

}  // namespace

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
  if (is_large_matrix(cone))
    if (const auto bound = bound_on_distance(v, cone.side(), monitor_)) return *bound;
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

double Projector::natural_residual(const Cone& cone, const double* s, const double* y) {
  if (is_large_matrix(cone)) return estimate_natural_residual(s, y, cone.side());
  const ConstVectorView slack(s, cone.rows);
  given_ = slack - ConstVectorView(y, cone.rows);
  nearest_.resize(cone.rows);
  project(cone, given_.data(), nearest_.data());
  return largest(slack - nearest_);
}

}  // namespace lagrangian
