// Converts Python arguments to a conic problem, and its solution to a dictionary.
#include "bindings/cones.hpp"
#include "bindings/outcome.hpp"
#include "bindings/qp_data.hpp"
#include "conic/solver.hpp"
#include "core/errors.hpp"

namespace lagrangian {
namespace {

struct ConicOptions {
  ConicSettings settings;
  QpOptions reading;
};

// The values have been checked by `lagrangian._conic.solve`.
ConicOptions make_conic_options(const py::dict& values) {
  ConicOptions options;
  ConicSettings& s = options.settings;
  options.reading.settings.limits = s.limits = read_limits(values);
  s.tolerance = read_tolerance(values, {});
  read_setting(values, "method", s.method);
  read_setting(values, "check_convexity", s.check_convexity);
  read_setting(values, "presolve", s.presolve);
  read_setting(values, "linear_solver", s.linear_solver);
  read_setting(values, "triangle", options.reading.triangle);
  return options;
}

Vector read_offsets(py::handle value, const std::vector<Cone>& cones, Index m) {
  Arguments arguments;
  const StridedVector source =
      value.is_none() && m == 0 ? constant_vector(0, 0) : arguments.vector("b", value, m);
  Vector b(m);
  for (const Cone& cone : cones)
    for (Index i = cone.first; i < cone.first + cone.rows; ++i) {
      const bool is_absent = cone.kind == ConeKind::nonnegative && source[i] >= kAbsentBound;
      b[i] = is_absent ? kInfinity : source[i];
      if (!is_absent && !std::isfinite(b[i])) throw_not_finite(describe("b", i, b[i]));
      if (cone.is_linear() && !is_absent && std::abs(b[i]) >= kAbsentBound)
        throw InputError(describe("b", i, b[i]) + " counts as infinite, so no point can meet it");
    }
  return b;
}

// What `ConicResult.explain` needs of the problem: the cones, and for a solve that did not finish,
// Px + q + A'y + z.
py::dict conic_context(const ConicData& data, const ConicSolution& solution) {
  py::dict context;
  context["cones"] = to_table(data.cones);
  if (is_conclusive(solution.status)) return context;
  Vector dual(data.q.size());
  data.P->times(solution.answer.x.data(), dual.data());
  data.A->add_transposed_times(solution.answer.y.data(), dual.data());
  context["dual"] = to_array(dual + data.q + solution.answer.z);
  return context;
}

py::dict solve_with_cones(const py::dict& settings, py::handle observer, py::handle P, py::handle q,
                          py::handle A, py::handle b, const py::tuple& cones, py::handle lb,
                          py::handle ub, py::handle x0, py::handle y0) {
  const ConicOptions options = make_conic_options(settings);
  Monitor monitor(options.settings.limits, poll_signals, observer_for(observer));
  const Problem read = read_problem({P, q, A, Py_None, Py_None, lb, ub}, options.reading);
  const Index n = read.n(), m = read.m();
  ConicData data{
      read.P, read.A, read.q, {}, read_cones(cones, m), {read.lower.head(n), read.upper.head(n)}};
  data.b = read_offsets(b, data.cones, m);
  std::optional<ConicPoint> start;
  if (const auto given = read_start(read, x0, y0, Py_None))
    start = {given->x, given->multipliers.tail(m)};
  const ConicSolution solution =
      without_gil([&] { return solve_conic(data, options.settings, start, monitor); });

  Outcome outcome{solution.status,   solution.method,      solution.residuals, solution.answer.x,
                  solution.answer.y, monitor.iterations(), monitor.seconds()};
  outcome.residuals.gap = std::abs(outcome.residuals.gap);
  py::dict result = to_python(outcome);
  Vector s(m);
  data.A->times(solution.answer.x.data(), s.data());
  s = data.b - s;
  result["s"] = to_array(s);
  result["z"] = to_array(solution.answer.z);
  result["_context"] = conic_context(data, solution);
  result["certificate"] = py::none();
  if (solution.status == Status::dual_infeasible)
    result["certificate"] = py::make_tuple(to_array(solution.certificate->x));
  if (solution.status == Status::primal_infeasible)
    result["certificate"] = py::make_tuple(py::none(), to_array(solution.certificate->y),
                                           to_array(solution.certificate->z));
  return result;
}

}  // namespace

void bind_conic(py::module_& module) {
  module.def("solve_conic", solve_with_cones);
  bind_cones(module);
}

}  // namespace lagrangian
