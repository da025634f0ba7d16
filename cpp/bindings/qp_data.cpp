#include "bindings/qp_data.hpp"

#include "core/errors.hpp"

namespace lagrangian {
namespace {

// Reads one side of the bounds on the variables or on the rows into its part of `stacked`.
void read_bounds(const char* name, py::handle value, double absent, Index first, Index count,
                 Vector& stacked) {
  take_bounds(name, bound_argument(name, value, count, absent).view, absent, stacked.data() + first);
}

void read_objective(const QpArguments& a, const QpOptions& options, Problem& p) {
  Index n = p.P ? p.P->rows() : -1;
  if (a.P && !a.P.is_none()) {
    p.P = share(take_symmetric("P", square_argument("P", a.P, n).view, options.triangle));
    n = p.P->rows();
  }
  if (a.q && a.q.is_none() && n >= 0) {
    p.q.setZero(n);
  } else if (a.q) {
    const auto q = vector_argument(options.cost_name, a.q, n);
    p.q.resize(n = q.view.size);
    take_finite(options.cost_name, q.view, p.q.data());
  }
  if (n == 0) throw InputError(std::string(options.cost_name) + " is empty: there are no variables");
  if (a.P && a.P.is_none()) p.P = share(DataMatrix::zero(n, n, true));
}

}  // namespace

Problem read_problem(const QpArguments& a, const QpOptions& options, const Problem* previous) {
  Problem p = previous ? *previous : Problem{};
  read_objective(a, options, p);
  const Index n = p.q.size();
  if (a.A)
    p.A = share(a.A.is_none() ? DataMatrix::zero(0, n, false)
                              : take_matrix("A", matrix_argument("A", a.A, -1, n).view));
  const Index m = p.m();
  if (previous && m != previous->m() && !(a.l && a.u))
    throw InputError("A has " + std::to_string(m) + " rows where it had " +
                     std::to_string(previous->m()) + ", so l and u must be given with it");
  if (a.A && a.A.is_none()) {
    if (a.l && !a.l.is_none()) convert("require_no_rows", "l", a.l);
    if (a.u && !a.u.is_none()) convert("require_no_rows", "u", a.u);
  }
  p.lower.conservativeResize(n + m);
  p.upper.conservativeResize(n + m);
  if (a.lb) read_bounds("lb", a.lb, -kInfinity, 0, n, p.lower);
  if (a.ub) read_bounds("ub", a.ub, kInfinity, 0, n, p.upper);
  if (a.l) read_bounds("l", a.l, -kInfinity, n, m, p.lower);
  if (a.u) read_bounds("u", a.u, kInfinity, n, m, p.upper);
  require_ordered("lb", p.lower.data(), "ub", p.upper.data(), n);
  require_ordered("l", p.lower.data() + n, "u", p.upper.data() + n, m);
  return p;
}

std::optional<Point> read_start(const Problem& p, py::handle x0, py::handle y0, py::handle z0,
                                const Point* fallback) {
  if (x0.is_none() && y0.is_none() && z0.is_none()) return std::nullopt;
  Point start = fallback ? *fallback : Point::zero(p);
  const auto read = [](const char* name, py::handle value, Index size, double* out) {
    if (!value.is_none()) take_finite(name, vector_argument(name, value, size).view, out);
  };
  read("x0", x0, p.n(), start.x.data());
  read("z0", z0, p.n(), start.multipliers.data());
  read("y0", y0, p.m(), start.multipliers.data() + p.n());
  return start;
}

Monitor::Observer observer_for(py::handle observer) {
  if (observer.is_none()) return {};
  return [observer](const Progress& step) {
    py::gil_scoped_acquire gil;
    const Index n = step.x.size();
    const double* w = step.multipliers.data();
    return observer(step.iteration, step.method, step.objective, step.primal_residual,
                    step.dual_residual, step.gap, step.seconds, to_array(step.x.data(), n),
                    to_array(w + n, step.multipliers.size() - n), to_array(w, n))
        .cast<bool>();
  };
}

py::object to_python(const Solution& s, py::handle observer) {
  static py::handle result_type, certificate_type, statuses;
  if (!statuses) {  // Kept for good: a lookup would cost a tenth of a small solve.
    const py::module_ module = py::module_::import("lagrangian._result");
    result_type = py::object(module.attr("QPResult")).release();
    certificate_type = py::object(module.attr("Certificate")).release();
    statuses = py::object(module.attr("STATUSES")).release();
  }
  const Index n = s.point.x.size(), m = s.point.multipliers.size() - n;
  py::object certificate = py::none();
  if (s.status == Status::dual_infeasible) certificate = certificate_type(to_array(s.certificate->data(), n));
  if (s.status == Status::primal_infeasible)
    certificate = certificate_type(py::none(), to_array(s.certificate->data() + n, m),
                                   to_array(s.certificate->data(), n));
  const double* w = s.point.multipliers.data();
  const Assessment& a = s.assessment;
  py::object result = result_type(
      py::handle(PyTuple_GET_ITEM(statuses.ptr(), static_cast<int>(s.status))), name_of(s.method),
      a.objective, s.iterations, a.primal, a.dual, s.seconds, py::none(), std::abs(a.gap),
      to_array(s.point.x.data(), n), to_array(w + n, m), to_array(w, n), certificate);
  if (!observer.is_none()) observer.attr("finish")(result);
  return result;
}

}  // namespace lagrangian
