#include "bindings/qp_data.hpp"

namespace lagrangian {
namespace {

// The values have been checked by `lagrangian._settings`.
QpOptions make_options(const py::dict& values) {
  QpOptions options;
  Settings& s = options.settings;
  const auto read = [&](const char* name, auto& field) {
    if (values.contains(name)) field = values[name].cast<std::decay_t<decltype(field)>>();
  };
  read("eps_abs", s.tolerance.absolute);
  read("eps_rel", s.tolerance.relative);
  read("max_iter", s.limits.max_iter);
  read("time_limit", s.limits.time_limit);
  read("threads", s.limits.threads);
  read("check_convexity", s.check_convexity);
  read("polish", s.polish);
  read("plain", s.plain);
  if (values.contains("penalty")) read("penalty", s.penalty.emplace());
  if (values.contains("relaxation")) read("relaxation", s.relaxation.emplace());
  if (values.contains("method")) s.method = static_cast<Method>(values["method"].cast<int>());
  if (values.contains("triangle")) options.triangle = static_cast<Triangle>(values["triangle"].cast<int>());
  if (values.contains("linear")) options.cost_name = "c";
  return options;
}

py::object solve_qp(const QpOptions& options, py::handle observer, py::handle P, py::handle q,
                   py::handle A, py::handle l, py::handle u, py::handle lb, py::handle ub,
                   py::handle x0, py::handle y0, py::handle z0) {
  Monitor monitor(options.settings.limits, poll_signals, observer_for(observer));
  const Problem problem = read_problem({P, q, A, l, u, lb, ub}, options);
  const std::optional<Point> start = read_start(problem, x0, y0, z0);
  const Solution solution = [&] {
    py::gil_scoped_release release;
    return Solver(options.settings).solve(problem, start ? &*start : nullptr, monitor);
  }();
  return to_python(solution, observer);
}

}  // namespace

void bind_qp(py::module_& module) {
  py::class_<QpOptions>(module, "QpOptions", py::module_local()).def(py::init(&make_options));
  module.def("solve_qp", solve_qp);
}

}  // namespace lagrangian
