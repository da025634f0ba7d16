#include "conic/verify/certificate.hpp"

namespace lagrangian {
namespace {

// The relative residual allowed in a certificate's equations. That of Px = 0 is tighter, since
// positive definite matrices of condition 1e10 are common.
constexpr double kConeDefect = 1e-9, kFlatDefect = 1e-12;
// The violation or the descent that is proved must exceed the defect by this factor.
constexpr double kDefectMargin = 1e2;

// Scaled to a unit diagonal, so that each entry is judged by its own row and column.
bool is_semidefinite_within(const Cone& cone, Vector v, const Vector& room, Projector& projector) {
  Vector root(cone.side());
  for (Index j = 0, k = 0; j < root.size(); ++j) {
    const double diagonal = v[packed_place(j, j)] += room[packed_place(j, j)];
    if (diagonal < 0) return false;
    root[j] = std::sqrt(diagonal);
    for (Index i = 0; i <= j; ++i, ++k) {
      const double unit = root[i] * root[j];
      if (unit == 0 && std::abs(v[k]) > room[k]) return false;
      v[k] = unit > 0 ? v[k] / unit : 0;
    }
  }
  return projector.distance(cone, v.data(), false) <= kRounding * cone.side();
}

// Whether v is in the cone, or in its dual, once each entry has moved inwards by its `room`.
bool is_within(const Cone& cone, bool is_dual, Vector v, Vector room, Projector& projector) {
  const auto shrunk = [&](Index i) { return shrink(v[i], room[i]); };
  switch (cone.kind) {
    case ConeKind::zero:
      return is_dual || shrunk(0) == 0;
    case ConeKind::semidefinite:
      return is_semidefinite_within(cone, std::move(v), room, projector);
    case ConeKind::exponential: {
      const double x = is_dual ? v[0] - v[1] - room[0] - room[1] : v[0] - room[0];
      const double y = is_dual ? -shrunk(0) : shrunk(1), z = v[2] + room[2];
      return y == 0 ? x <= 0 && z >= 0 : y > 0 && z > 0 && x <= y * std::log(z / y);
    }
    case ConeKind::power: {
      const double a = cone.exponent, b = 1 - a;
      const double x = (v[0] + room[0]) / (is_dual ? a : 1),
                   y = (v[1] + room[1]) / (is_dual ? b : 1);
      return x >= 0 && y >= 0 && std::pow(x, a) * std::pow(y, b) >= std::abs(shrunk(2));
    }
    default:
      for (Index i = 1; i < cone.rows; ++i) v[i] = shrunk(i);
      return v[0] + room[0] >= v.tail(cone.rows - 1).blueNorm();
  }
}

bool is_in_cones(const ConicProblem& p, bool is_dual, const Vector& v, const Vector& room,
                 Projector& projector) {
  bool holds = true;
  p.for_each_cone([&](const Cone& cone) {
    holds = holds && is_within(cone, is_dual, rows_in(v, cone), rows_in(room, cone), projector);
  });
  return holds;
}

// A product that underflows would pass for zero.
bool underflows(const DataMatrix& M, const Vector& v, bool transposed) {
  bool does = false;
  M.for_each([&](Index i, Index j, double a) {
    const double factor = v[transposed ? i : j];
    does |= factor != 0 && std::abs(a * factor) < kLeastPositive / kEpsilon;
  });
  return does;
}

bool is_negative(const Vector& a, const Vector& b, double defect) {
  return a.dot(b) <
         -kDefectMargin * (defect + kEpsilon) * a.cwiseAbs().dot(b.cwiseAbs()) - kLeastPositive;
}

// The least of a few defects at which `holds`, or infinity. A smaller one proves a narrower margin.
template <class Test>
double least_defect(Test holds) {
  double least = kInfinity;
  for (double defect = kConeDefect; defect > kEpsilon && holds(defect); defect /= 100)
    least = defect;
  return least;
}

}  // namespace

bool is_farkas_ray(const ConicProblem& p, const Vector& y, Projector& projector) {
  if (!all_finite(y) || !is_negative(p.b, y, 0)) return false;
  Vector sum(p.n());
  p.A->transposed_times(y.data(), sum.data());
  const Vector terms = p.A->transposed_magnitudes(y);
  return is_negative(p.b, y, least_defect([&](double defect) {
                       return (sum.array().abs() <= defect * terms.array()).all() &&
                              is_in_cones(p, true, y, defect * y.cwiseAbs(), projector);
                     })) &&
         !underflows(*p.A, y, true);
}

bool is_descent_ray(const ConicProblem& p, const Vector& x, Projector& projector) {
  if (!all_finite(x) || !is_negative(p.q, x, 0)) return false;
  for (Index j = 0; j < p.n(); ++j)
    if (!(std::abs(p.P->row_dot(j, x.data())) <= kFlatDefect * p.P->row_magnitude(j, x.data())))
      return false;
  Vector Ax(p.m()), terms(p.m());
  p.A->times(x.data(), Ax.data());
  for (Index i = 0; i < p.m(); ++i) terms[i] = p.A->row_magnitude(i, x.data());
  return all_finite(terms) &&
         is_negative(p.q, x, least_defect([&](double defect) {
                       return is_in_cones(p, false, -Ax, defect * terms, projector);
                     })) &&
         !underflows(*p.P, x, false) && !underflows(*p.A, x, false);
}

}  // namespace lagrangian
