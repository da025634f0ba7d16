#include "bindings/qp_data.hpp"

#include "bindings/operator.hpp"
#include "core/errors.hpp"

namespace lagrangian {
namespace {

// Kept for the life of the process: looking these up would cost a tenth of a small solve.
struct ResultTypes {
  py::handle result, certificate, slots, statuses, methods;
} result_types;

template <class Enumeration>
py::handle member_of(py::handle tuple, Enumeration value) {
  return PyTuple_GET_ITEM(tuple.ptr(), static_cast<int>(value));
}

// The problem data that `QPResult.explain` needs. For a solved problem that is at most which bounds
// are equalities, so the usual case costs almost nothing.
py::object context_of(const Problem& p, const Solution& s) {
  const auto equal = p.lower.array() == p.upper.array();
  if (s.status == Status::dual_infeasible || (s.status == Status::solved && !equal.any()))
    return py::none();
  py::dict context;
  const Eigen::Array<char, Eigen::Dynamic, 1> flags = equal.cast<char>();
  context["equal"] = py::bytes(flags.data(), flags.size());
  if (s.status == Status::solved) return context;
  if (s.status == Status::primal_infeasible) {
    if (p.A->is_operator()) return context;
    context["A"] = to_stored(*p.A);
    context["lower"] = to_array(p.lower);
    context["upper"] = to_array(p.upper);
    return context;
  }
  Vector rows, dual(p.n());
  p.evaluate(s.point.x.data(), rows);
  p.P->times(s.point.x.data(), dual.data());
  p.A->add_transposed_times(s.point.multipliers.data() + p.n(), dual.data());
  context["excess"] = to_array(rows - rows.cwiseMax(p.lower).cwiseMin(p.upper));
  context["dual"] = to_array(dual + p.q + s.point.multipliers.head(p.n()));
  return context;
}

}  // namespace

void set_result_types(py::object result, py::object certificate, py::object status) {
  py::list slots, statuses, methods;
  for (const char* field :
       {"status", "method", "objective", "iterations", "primal_residual", "dual_residual",
        "seconds", "history", "gap", "x", "y", "z", "certificate", "_context"})
    slots.append(result.attr(field));
  for (const std::string& name : names_of(Status{})) statuses.append(status(name));
  for (const std::string& name : names_of(Method{})) methods.append(name);
  result_types = {result.release(), certificate.release(), py::tuple(slots).release(),
                  py::tuple(statuses).release(), py::tuple(methods).release()};
}

Problem read_problem(const QpArguments& a, const QpOptions& options, const Problem* previous) {
  Arguments arguments;
  ProblemSource s;
  s.triangle = options.triangle;
  s.cost_name = options.cost_name;
  Index n = previous ? previous->n() : -1, m = previous ? previous->m() : 0;
  Problem problem = previous ? *previous : Problem{};
  const OperatorArgument P("P", a.P, n, true, options.takes_operators);
  if (P.matrix)
    n = (problem.P = P.matrix)->rows();
  else if (a.P && !a.P.is_none())
    n = rows_of(s.P.emplace(arguments.square("P", P.value, n)));
  if (a.q)
    s.q = a.q.is_none() && n >= 0 ? constant_vector(0, n) : arguments.vector(s.cost_name, a.q, n);
  if (s.q) n = s.q->size;
  if (n == 0) throw InputError(std::string(s.cost_name) + " is empty: there are no variables");
  if (a.P && a.P.is_none()) s.P = zero_matrix(n, n);
  const OperatorArgument A("A", a.A, n, false, options.takes_operators);
  if (A.matrix)
    m = (problem.A = A.matrix)->rows();
  else if (a.A)
    m = rows_of(
        s.A.emplace(a.A.is_none() ? zero_matrix(0, n) : arguments.matrix("A", A.value, -1, n)));
  if (previous && m != previous->m() && m > 0 && !(a.l && a.u))
    throw InputError("A has " + std::to_string(m) + " rows where it had " +
                     std::to_string(previous->m()) + ", so l and u must be given with it");
  if (a.A && a.A.is_none()) {
    if (a.l && !a.l.is_none()) convert("require_no_rows", "l", a.l);
    if (a.u && !a.u.is_none()) convert("require_no_rows", "u", a.u);
  }
  if (a.l) s.l = arguments.bound("l", a.l, m, -kInfinity);
  if (a.u) s.u = arguments.bound("u", a.u, m, kInfinity);
  if (a.lb) s.lb = arguments.bound("lb", a.lb, n, -kInfinity);
  if (a.ub) s.ub = arguments.bound("ub", a.ub, n, kInfinity);
  validate_problem(s, problem, options.settings.limits.threads);
  return problem;
}

std::optional<Point> read_start(const Problem& p, py::handle x0, py::handle y0, py::handle z0) {
  Arguments arguments;
  StartSource s;
  if (!x0.is_none()) s.x0 = arguments.vector("x0", x0, p.n());
  if (!y0.is_none()) s.y0 = arguments.vector("y0", y0, p.m());
  if (!z0.is_none()) s.z0 = arguments.vector("z0", z0, p.n());
  return validated_start(s, p);
}

py::object certificate_of(const Solution& s) {
  if (!s.certificate) return py::none();
  const Index n = s.point.x.size();
  const double* v = s.certificate->data();
  if (s.status == Status::dual_infeasible) return result_types.certificate(to_array(v, n));
  return result_types.certificate(py::none(), to_array(v + n, s.certificate->size() - n),
                                  to_array(v, n));
}

py::object to_python(const Problem& problem, const Solution& s, py::handle observer) {
  const ResultTypes& types = result_types;
  const Index n = s.point.x.size(), m = s.point.multipliers.size() - n;
  const double* w = s.point.multipliers.data();
  const Optimality& a = s.optimality;
  const auto borrowed = [](py::handle value) { return py::reinterpret_borrow<py::object>(value); };
  // In the order of the names in `set_result_types`.
  const py::object fields[] = {borrowed(member_of(types.statuses, s.status)),
                               borrowed(member_of(types.methods, s.method)),
                               py::float_(a.objective),
                               py::int_(s.iterations),
                               py::float_(a.primal),
                               py::float_(a.dual),
                               py::float_(s.seconds),
                               py::none(),
                               py::float_(std::abs(a.gap)),
                               to_array(s.point.x.data(), n),
                               to_array(w + n, m),
                               to_array(w, n),
                               certificate_of(s),
                               context_of(problem, s)};
  // Filling the slots here takes a tenth of the time of the dataclass's `__init__`.
  auto* type = reinterpret_cast<PyTypeObject*>(types.result.ptr());
  const auto result = py::reinterpret_steal<py::object>(type->tp_alloc(type, 0));
  if (!result) throw py::error_already_set();
  for (std::size_t k = 0; k < std::size(fields); ++k) {
    PyObject* slot = member_of(types.slots, k).ptr();
    if (Py_TYPE(slot)->tp_descr_set(slot, result.ptr(), fields[k].ptr()))
      throw py::error_already_set();
  }
  if (!observer.is_none()) observer.attr("finish")(result);
  return result;
}

}  // namespace lagrangian
