#include "qp/problem.hpp"

namespace lagrangian {

void validate_problem(const ProblemSource& s, Problem& p, int threads) {
  // An unchanged matrix keeps its pointer, so the scaling and factors cached for it stay valid.
  const auto replace = [](SharedMatrix& held, DataMatrix given) {
    if (!held || !(*held == given)) held = make_shared_matrix(std::move(given));
  };
  if (s.P) replace(p.P, validated_symmetric("P", *s.P, s.triangle, threads));
  if (s.A) replace(p.A, validated_matrix("A", *s.A, threads));
  const Index n = p.n(), m = p.m();
  p.q.resize(n);
  if (s.q) copy_finite(s.cost_name, *s.q, p.q.data());
  validate_box(s, n, m, p);
}

std::optional<Point> validated_start(const StartSource& s, const Problem& p) {
  if (!s.x0 && !s.y0 && !s.z0) return std::nullopt;
  Point start = Point::zero(p);
  if (s.x0) copy_finite("x0", *s.x0, start.x.data());
  if (s.z0) copy_finite("z0", *s.z0, start.multipliers.data());
  if (s.y0) copy_finite("y0", *s.y0, start.multipliers.data() + p.n());
  return start;
}

}  // namespace lagrangian
