// A conic problem whose cones are all linear is a QP, with the same multipliers.
#include "conic/solver.hpp"
#include "qp/solver.hpp"

namespace lagrangian {

ConicSolution solve_as_qp(const ConicData& data, const ConicSettings& given,
                          const std::optional<ConicPoint>& start, Monitor& monitor) {
  const Index n = data.q.size(), m = data.b.size();
  Problem qp{{Vector(n + m), Vector(n + m)}, data.P, data.A, data.q};
  qp.lower << data.bounds.lower, data.b;
  qp.upper << data.bounds.upper, data.b;
  for (const Cone& cone : data.cones)
    if (cone.kind != ConeKind::zero)
      qp.lower.segment(n + cone.first, cone.rows).setConstant(-kInfinity);
  Settings settings;
  settings.method = member_named<Method>(name_of(given.method));
  settings.tolerance = given.tolerance;
  settings.limits = given.limits;
  settings.check_convexity = given.check_convexity;
  settings.presolve = given.presolve;
  settings.linear_solver = given.linear_solver;

  Point first = Point::zero(qp);
  if (start) {
    const StandardForm standard(data);
    const ConicAnswer answer = standard.to_caller(standard.from_caller(start->x, start->y));
    first.x = answer.x;
    first.multipliers << answer.z, answer.y;
  }
  Solution s = Solver().solve(qp, settings, {start ? &first : nullptr}, monitor);
  const Vector& w = s.point.multipliers;
  ConicSolution solution{
      s.status, name_of(s.method), s.optimality, {s.point.x, w.tail(m), w.head(n)}, {}};
  if (s.status == Status::dual_infeasible) solution.certificate = {*s.certificate, {}, {}};
  if (s.status == Status::primal_infeasible)
    solution.certificate = {{}, s.certificate->tail(m), s.certificate->head(n)};
  return solution;
}

}  // namespace lagrangian
