#include "conic/interior/start.hpp"

#include "conic/cones/projection.hpp"

namespace lagrangian {
namespace {

// A start that is too small costs far more iterations than one that is too large. So each cone gets
// at least this many times the mean entry, and for s and for z these multiples of the largest.
constexpr double kMeanMargin = 3, kPrimalMargin = 1, kDualMargin = 10;
// A least-squares solution below this fraction of its right side is only rounding.
constexpr double kVanishing = 1e-9;
// A warm start's relative residual must be below the first, and counts as at least the second.
constexpr double kMostWarmResidual = 0.1;
constexpr double kLeastWarmResidual = 1e-6;

// A curved cone's part is replaced by a multiple of its unit point, which is perfectly centred.
void move_inside(const ConicProblem& p, const Vector& unit, double margin, double right_side,
                 Vector& v) {
  const auto inequalities = v.tail(p.m() - p.equations);
  double shift = std::max(kMeanMargin * inequalities.lpNorm<1>() / unit.lpNorm<1>(),
                          margin * largest(inequalities));
  if (!(shift > kVanishing * right_side)) shift = right_side > 0 ? right_side : 1;
  for (Index i = p.equations; i < p.linear; ++i) v[i] = std::max(v[i], 0.0) + shift;
  for (const Cone& cone : p.curved) {
    const auto direction = rows_in(unit, cone);
    rows_in(v, cone) = (shift + rows_in(v, cone).norm() / direction.norm()) * direction;
  }
}

}  // namespace

ConicStart find_cold_start(const ConicProblem& p, ConeProduct& cones, ConicNewton& newton,
                           Monitor& monitor) {
  const Vector no_rows = Vector::Zero(p.m());
  Vector unit = no_rows, reduced;
  cones.unit(unit.data());
  Matrix point = unit.replicate(1, 4);
  cones.rescale(ConeVectors::of(point));
  bool is_factored = false;
  for (double shift = 1e-8; shift < 1e3 && !is_factored; shift *= 100) {
    monitor.checkpoint();
    is_factored = newton.matrix.factor({shift, shift, 1e-5 * shift});
  }
  ConicStep step = newton.make_step();
  const auto solve = [&](const Vector& dual, const Vector& primal) {
    if (!is_factored) return;
    newton.set_residuals(dual, primal);
    newton.solve(1, Vector::Zero(newton.matrix.size()), reduced);
    newton.expand(1, no_rows, reduced, step);
  };
  // Where P is not zero, q carries the position of the origin.
  solve((p.P->diagonal().array() != 0).select(p.q, 0.0), -p.b);
  Vector x = step.x, s = step.cones.col(0), gradient(p.n());
  p.P->times(x.data(), gradient.data());
  solve(gradient + p.q, no_rows);
  Vector z = step.cones.col(1);
  move_inside(p, unit, kPrimalMargin, largest(p.b), s);
  move_inside(p, unit, kDualMargin, largest(p.q), z);
  return {std::move(x), std::move(s), std::move(z)};
}

std::optional<ConicStart> find_warm_start(const ConicProblem& p, ConeProduct& cones,
                                          const ConicPoint& near, Monitor& monitor) {
  Vector slack(p.m()), unit = Vector::Zero(p.m()), stationarity(p.n());
  p.A->times(near.x.data(), slack.data());
  slack = p.b - slack;
  const Vector opposite = -near.y;
  ConicStart start{near.x, unit, unit};
  Projector projector(monitor);
  p.for_each_cone([&](const Cone& cone) {
    projector.project(cone, &slack[cone.first], &start.s[cone.first]);
    projector.project(cone, &opposite[cone.first], &start.z[cone.first]);
  });
  start.z += near.y;
  p.P->times(near.x.data(), stationarity.data());
  p.A->add_transposed_times(start.z.data(), stationarity.data());
  const double length = largest(start.s), force = largest(start.z);
  const double residual =
      std::max({largest(slack - start.s) / length, largest(stationarity + p.q) / force,
                largest(start.s.cwiseProduct(start.z).head(p.linear)) / (length * force),
                kLeastWarmResidual});
  if (!(residual < kMostWarmResidual && length * force > 0)) return std::nullopt;
  start.distance = residual;
  cones.unit(unit.data());
  start.s += start.distance * length * unit;
  start.z += start.distance * force * unit;
  return start;
}

}  // namespace lagrangian
