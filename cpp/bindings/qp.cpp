#include "bindings/outcome.hpp"
#include "bindings/qp_data.hpp"
#include "qp/diagnose/conflict.hpp"

namespace lagrangian {
namespace {

// The values have been checked by `lagrangian._qp.settings`.
QpOptions make_options(const py::dict& values) {
  QpOptions options;
  Settings& s = options.settings;
  s.limits = read_limits(values);
  read_setting(values, "method", s.method);
  s.tolerance = read_tolerance(values, {});
  read_setting(values, "check_convexity", s.check_convexity);
  read_setting(values, "polish", s.polish);
  read_setting(values, "presolve", s.presolve);
  read_setting(values, "vertex", s.vertex);
  read_setting(values, "linear_solver", s.linear_solver);
  read_setting(values, "plain", s.plain);
  read_setting(values, "penalty", s.penalty);
  read_setting(values, "relaxation", s.relaxation);
  read_setting(values, "triangle", options.triangle);
  if (values.contains("linear")) options.cost_name = "c";
  options.takes_operators = true;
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
    return Solver().solve(problem, options.settings, {start ? &*start : nullptr}, monitor);
  }();
  return to_python(problem, solution, observer);
}

// Shrinks an infeasibility certificate to a small infeasible subsystem. Returns its constraints as
// positions in (x, Ax), whether it is irreducible, and the number of solves used.
py::tuple find_conflict(py::handle A, py::handle lower, py::handle upper, py::handle certificate,
                        double work, std::int64_t iterations) {
  const SharedMatrix rows = read_matrix("A", A);
  const Index size = rows->rows() + rows->cols();
  const Box bounds{read_returned(lower, size), read_returned(upper, size)};
  const Vector multipliers = read_vector("the certificate", certificate, size);
  Monitor monitor({}, poll_signals);
  const Conflict conflict = without_gil(
      [&] { return shrink_conflict(*rows, bounds, multipliers, {work, iterations}, monitor); });
  py::list members;
  for (const Index k : conflict.members) members.append(k);
  return py::make_tuple(members, conflict.irreducible, conflict.solves);
}

// The object behind `lagrangian.QP`.
class ReusableQp {
 public:
  // Ellipsis keeps a part unchanged. If any check fails, the problem is left as it was.
  void update(const QpOptions& options, py::handle P, py::handle q, py::handle A, py::handle l,
              py::handle u, py::handle lb, py::handle ub) {
    const Exclusive use(busy_, "QP");
    const Problem* previous = problem_.P ? &problem_ : nullptr;
    const auto given = [&](py::handle part) {
      return previous && part.ptr() == Py_Ellipsis ? py::handle() : part;
    };
    Problem next =
        read_problem({given(P), given(q), given(A), given(l), given(u), given(lb), given(ub)},
                     options, previous);
    if (next.P != problem_.P) {
      require_suitable(next, options.settings);
      if (options.settings.check_convexity) {
        Monitor monitor(Limits::of_threads(options.settings.limits.threads), poll_signals);
        py::gil_scoped_release release;
        solver_.check_convexity(next.P, options.settings.linear_solver, monitor);
      }
    }
    if (last_ && next.m() != problem_.m()) last_->multipliers.setZero(next.size());
    outdated_ = outdated_ || next.P != problem_.P || next.A != problem_.A || next.q != problem_.q ||
                next.lower != problem_.lower || next.upper != problem_.upper;
    problem_ = std::move(next);
  }

  py::object solve(const QpOptions& options, py::handle observer, py::handle x0, py::handle y0,
                   py::handle z0) {
    const Exclusive use(busy_, "QP");
    Monitor monitor(options.settings.limits, poll_signals, observer_for(observer));
    const std::optional<Point> given = read_start(problem_, x0, y0, z0);
    const Start start = given ? Start{&*given} : Start{last_ ? &*last_ : nullptr, outdated_};
    Solution solution = [&] {
      py::gil_scoped_release release;
      return solver_.solve(problem_, options.settings, start, monitor);
    }();
    py::object result = to_python(problem_, solution, observer);
    if (is_worth_resuming(solution)) {
      last_ = std::move(solution.point);
      outdated_ = false;
    }
    return result;
  }

  py::dict stored() {
    const Exclusive use(busy_, "QP");
    const Index n = problem_.n(), m = problem_.m();
    py::dict state;
    state["P"] = to_stored(*problem_.P);
    state["A"] = to_stored(*problem_.A);
    state["q"] = to_array(problem_.q.data(), n);
    const auto split = [&](const Vector& stacked, const char* variables, const char* rows) {
      state[variables] = to_array(stacked.data(), n);
      state[rows] = to_array(stacked.data() + n, m);
    };
    split(problem_.lower, "lb", "l");
    split(problem_.upper, "ub", "u");
    if (last_) {
      state["x"] = to_array(last_->x.data(), n);
      split(last_->multipliers, "z", "y");
    }
    return state;
  }

  void resume_from(py::handle x, py::handle y, py::handle z) {
    const Exclusive use(busy_, "QP");
    last_ = read_start(problem_, x, y, z);
    outdated_ = false;
  }

  py::tuple shape() const { return py::make_tuple(problem_.n(), problem_.m()); }

 private:
  // Warm-start the next solve from a solution or from an interrupted solve, but not from a failure.
  static bool is_worth_resuming(const Solution& s) {
    const bool cut_short = s.status == Status::iteration_limit || s.status == Status::time_limit ||
                           s.status == Status::stopped;
    return s.status == Status::solved || (cut_short && s.iterations > 0);
  }

  Problem problem_;
  Solver solver_;
  std::optional<Point> last_;
  bool outdated_ = false, busy_ = false;
};

}  // namespace

void bind_qp(py::module_& module) {
  py::class_<QpOptions>(module, "QpOptions", py::module_local()).def(py::init(&make_options));
  module.def("set_result_types", set_result_types);
  module.def("solve_qp", solve_qp);
  module.def("shrink_conflict", find_conflict);
  py::class_<ReusableQp>(module, "ReusableQp", py::module_local())
      .def(py::init())
      .def("update", &ReusableQp::update)
      .def("solve", &ReusableQp::solve)
      .def("stored", &ReusableQp::stored)
      .def("resume_from", &ReusableQp::resume_from)
      .def("shape", &ReusableQp::shape);
}

}  // namespace lagrangian
