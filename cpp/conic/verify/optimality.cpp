#include "conic/verify/optimality.hpp"

namespace lagrangian {
namespace {

// The default test. A point is final once its natural residual s - Π(s - y), which is proportional
// to the error in x, is within `kFinal`. It is acceptable if its residuals and each cone's s'y are
// within `kAcceptable`. The error can then be as large as the square root of s'y.
constexpr Allowance kFinal{1e-8, kRounding, 0}, kAcceptable{1e-7, 1e-13, 1e-8};
// s'y may also be this fraction of ‖s‖‖y‖, in a cone that is far larger than the others.
constexpr double kOwnWork = 1e-11;
// A slack does not vanish if the force along it, s'y / ‖s‖, is below this fraction of the largest,
// and it is this many times its cone's violation. A force above that fraction does not vanish.
constexpr double kSlackForce = 1e-6, kSlackMargin = 1e3;
// Beside a distant bound, all the constraints that matter may look like a single vertex. So the
// slack of an inactive constraint counts only as this fraction of a length, and never for `kFinal`.
constexpr double kInactiveFraction = 1e-2;

double quantile(std::vector<double>& values, double fraction) {
  if (values.empty()) return 0;
  const auto place = values.begin() + static_cast<Index>(fraction * (values.size() - 1) + 0.5);
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

void raise_to(double& most, double value) { most = std::max(most, value); }

}  // namespace

ConicAssessment::ConicAssessment(const ConicProblem& p, const ConicPoint& point,
                                 Projector& projector)
    : slack(p.m()),
      stationarity(p.q),
      problem_(p),
      point_(point),
      projector_(projector),
      Px_(p.n()),
      row_terms_(p.m()),
      column_terms_(p.A->transposed_magnitudes(point.y)),
      primal_distance_(p.m()),
      dual_distance_(p.m()) {
  p.P->times(point.x.data(), Px_.data());
  stationarity += Px_;
  p.A->times_both(point.x.data(), slack.data(), point.y.data(), stationarity.data());
  slack = p.b - slack;
  for (Index i = 0; i < p.m(); ++i) row_terms_[i] = p.A->row_magnitude(i, point.x.data());
  for (Index i = 0; i < p.linear; ++i) {
    primal_distance_[i] = i < p.equations ? std::abs(slack[i]) : std::max(0.0, -slack[i]);
    dual_distance_[i] = i < p.equations ? 0 : std::max(0.0, -point.y[i]);
  }
  for (const Cone& cone : p.curved) {
    primal_distance_[cone.first] = projector.distance(cone, &slack[cone.first], false);
    dual_distance_[cone.first] = projector.distance(cone, &point.y[cone.first], true);
  }
}

Residuals ConicAssessment::judge(const Tolerance& tolerance, const ConicUnits* units) const {
  const ConicProblem& p = problem_;
  const Vector &x = point_.x, &y = point_.y;
  if (!all_finite(slack) || !all_finite(stationarity) || !all_finite(y)) return {};
  const double quadratic = x.dot(Px_), linear = x.dot(p.q), support = y.dot(p.b);
  Residuals r{quadratic / 2 + linear, 0, largest(stationarity), quadratic + linear + support, 0};
  // A residual must clear the tolerance by the rounding of its terms.
  const auto require = [&](double residual, double terms, double size) {
    const double ratio =
        tolerance_ratio(std::abs(residual) + kEpsilon * terms, tolerance.allowed(size));
    raise_to(r.residual_ratio, ratio);
  };
  const double net = std::max(largest(p.b), largest(p.b - slack));
  p.for_each_cone([&](const Cone& cone) {
    double terms = 0, force = 0;
    for (Index i = cone.first; i < cone.first + cone.rows; ++i) {
      raise_to(terms, std::max(row_terms_[i], std::abs(p.b[i])));
      raise_to(force, std::abs(y[i]));
    }
    const double distance = primal_distance_[cone.first];
    raise_to(r.primal, distance);
    raise_to(r.dual, dual_distance_[cone.first]);
    require(distance, distance > 0 ? terms : 0, std::min(terms, net));
    require(dual_distance_[cone.first], 0, force);
  });
  for (Index j = 0; j < p.n(); ++j) {
    const double terms = std::max({std::abs(Px_[j]), std::abs(p.q[j]), column_terms_[j]});
    require(stationarity[j], terms, terms);
  }
  const double objective = std::max({std::abs(quadratic), std::abs(linear), std::abs(support)});
  require(r.gap, objective, objective);
  if (!tolerance.invariant) return r;
  r.merit = std::exchange(r.residual_ratio, kInfinity);
  if (!units) return r;

  const Scales found = scales(*units);
  raise_to(r.merit, default_ratio(*units, found, false));
  r.acceptable = r.merit <= 1;
  r.residual_ratio = r.acceptable ? default_ratio(*units, found, true) : r.merit;
  return r;
}

double ConicAssessment::gap_rounding() const {
  return kRounding * point_.x.cwiseAbs().dot(column_terms_);
}

Scales ConicAssessment::scales(const ConicUnits& units) const {
  const ConicProblem& p = problem_;
  const Vector zero = Vector::Zero(units.parts), diagonal = p.P->diagonal();
  Scales s{zero, zero, zero, zero, zero, zero};
  Vector curvature = zero;
  const auto force_on = [&](Index j) {
    return units.column[j] * std::max(std::abs(Px_[j] + p.q[j]), column_terms_[j]);
  };
  for (Index j = 0; j < p.n(); ++j) {
    const int part = units.column_part[j];
    const double unit = units.column[j];
    raise_to(s.position[part], std::abs(point_.x[j]) / unit);
    raise_to(s.cost[part], unit * std::max(std::abs(p.q[j]), diagonal[j] * std::abs(point_.x[j])));
    raise_to(s.force[part], force_on(j));
    raise_to(curvature[part], unit * unit * diagonal[j]);
  }
  std::vector<std::vector<double>> inactive(units.parts), radii(units.parts);
  Vector least_offset = Vector::Constant(units.parts, kInfinity);
  p.for_each_cone([&](const Cone& cone) {
    const int part = units.row_part[cone.first];
    const double unit = units.row[cone.first], size = unit * largest(rows_in(slack, cone));
    const double offset = unit * largest(rows_in(p.b, cone));
    const double work = std::abs(rows_in(slack, cone).dot(rows_in(point_.y, cone)));
    if (offset > 0) least_offset[part] = std::min(least_offset[part], offset);
    const double least_force = kSlackForce * std::max(s.force[part], curvature[part] * size);
    if (!(size > kSlackMargin * unit * primal_distance_[cone.first] && work <= least_force * size))
      return;
    const bool is_active = largest(rows_in(point_.y, cone)) > unit * least_force;
    (is_active ? radii : inactive)[part].push_back(size);
  });
  for (int part = 0; part < units.parts; ++part) {
    // Where b is zero, x may be too, and only the objective can set a scale.
    const double implied = curvature[part] > 0 ? s.cost[part] / curvature[part] : 1;
    raise_to(s.position[part],
             least_offset[part] < kInfinity ? least_offset[part] : std::min(implied, 1.0));
    s.least_length[part] = std::min(quantile(radii[part], 0.1), s.position[part]);
    s.length[part] =
        std::max(std::min(quantile(radii[part], 1), s.position[part]),
                 kInactiveFraction * std::min(quantile(inactive[part], 0.5), s.position[part]));
    raise_to(s.force[part], curvature[part] * s.least_length[part]);
    raise_to(s.cost[part], curvature[part] * s.position[part]);
    raise_to(s.cost[part], s.force[part]);
  }
  s.least_force = s.force;
  for (Index j = 0; j < p.n(); ++j) {
    if (p.q[j] == 0 && diagonal[j] == 0) continue;
    const int part = units.column_part[j];
    const double spring = units.column[j] * units.column[j] * diagonal[j] * s.least_length[part];
    s.least_force[part] = std::min(s.least_force[part], std::max(force_on(j), spring));
  }
  return s;
}

double ConicAssessment::default_ratio(const ConicUnits& units, const Scales& s,
                                      bool is_strict) const {
  const ConicProblem& p = problem_;
  const Allowance& a = is_strict ? kFinal : kAcceptable;
  const Vector length =
      a.relative * (is_strict ? s.least_length : s.length) + a.rounding * s.position;
  const Vector force = a.relative * (is_strict ? s.least_force : s.force) + a.rounding * s.cost;
  double ratio = 0;
  for (Index j = 0; j < p.n(); ++j)
    raise_to(ratio,
             tolerance_ratio(units.column[j] * stationarity[j], force[units.column_part[j]]));
  Vector weighted(p.m());  // y, in the units of s
  p.for_each_cone([&](const Cone& cone) {
    const int k = cone.first, part = units.row_part[k];
    const double unit = units.row[k];
    const auto own = rows_in(slack, cone), y = rows_in(point_.y, cone);
    const double rounding = a.rounding * largest(rows_in(p.b, cone));
    const double room = length[part] / unit + rounding;
    raise_to(ratio, tolerance_ratio(primal_distance_[k], room));
    raise_to(ratio, tolerance_ratio(dual_distance_[k], unit * force[part]));
    if (force[part] == 0 || cone.kind == ConeKind::zero) return;
    if (is_strict) {
      rows_in(weighted, cone) = (room / (unit * force[part])) * y;
      raise_to(ratio,
               tolerance_ratio(projector_.natural_residual(cone, &slack[k], &weighted[k]), room));
      return;
    }
    // Beside the gap itself, s'y may be what rounding leaves of a slack, or of a multiplier.
    const double degree = cone.kind == ConeKind::semidefinite ? cone.side() : 1;
    const double work = (a.gap * s.length[part] + a.rounding * s.position[part]) * s.force[part];
    const double noise = kOwnWork * y.norm() + kRounding * unit * s.cost[part];
    raise_to(ratio, tolerance_ratio(own.dot(y), degree * work + noise * own.norm()));
  });
  return ratio;
}

}  // namespace lagrangian
