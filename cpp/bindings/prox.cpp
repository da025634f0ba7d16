#include "bindings/outcome.hpp"
#include "bindings/qp_data.hpp"
#include "core/errors.hpp"
#include "prox/functions.hpp"
#include "qp/verify/convexity.hpp"

namespace lagrangian {
namespace {

// The object behind a function of `lagrangian.prox`.
class NativeFunction {
 public:
  explicit NativeFunction(FunctionPointer function) : original_(std::move(function)) {}

  const Function& original() const { return *original_; }

  double value(py::handle x) {
    const Vector point = read("x", x);
    return use([&](Function& f, Monitor& monitor) { return f.value(point, monitor); });
  }

  // `step_scale` persists in the function, so pass it only to a `copy` that serves one solve.
  py::object prox(py::handle v, double step, py::handle step_scale) {
    if (!(step > 0 && step < kInfinity))
      throw InputError("step = " + describe(step) + " must be positive and finite");
    const Vector point = read("v", v);
    const Vector factors = read_vector("step_scale", step_scale, point.size());
    Vector x;
    use([&](Function& f, Monitor& monitor) {
      if (factors.size()) f.set_step_scale(factors);
      return f.prox(point, step, x, monitor), 0;
    });
    return to_array(x);
  }

  py::object conjugate_argmin(py::handle v) {
    const Vector slope = read("v", v);
    Vector x;
    return use([&](Function& f, Monitor& monitor) { return f.conjugate_argmin(slope, x, monitor); })
               ? to_array(x)
               : py::none();
  }

  double error = 0;

 private:
  Vector read(const char* name, py::handle value) const {
    Vector v = read_vector(name, value, original_->size);
    if (v.size() == 0) throw InputError(std::string(name) + " is empty");
    return v;
  }

  // Runs `call` without the GIL on a clone that caches its factorisations. The clone is taken and
  // put back under the GIL, so a second thread that arrives meanwhile makes its own.
  double use(const std::function<double(Function&, Monitor&)>& call) {
    FunctionPointer f = cached_clone_ ? std::move(cached_clone_) : original_->clone();
    Monitor monitor({}, poll_signals);
    const double result = without_gil([&] { return call(*f, monitor); });
    error = f->error;
    cached_clone_ = std::move(f);
    return result;
  }

  FunctionPointer original_, cached_clone_;
};

// A function written in Python, wrapped in the adapter that checks what it returns.
class PythonFunction final : public Cloneable<PythonFunction> {
 public:
  explicit PythonFunction(py::handle object) : object_(object) {}
  bool has_diagonal_steps() const override { return false; }
  bool needs_caller() const override { return true; }

 private:
  double at(const Vector& x, Monitor&) override {
    py::gil_scoped_acquire gil;
    return object_.attr("value")(to_array(x)).cast<double>();
  }
  void prox_impl(const Vector& v, double step, Vector& x, Monitor&) override {
    py::gil_scoped_acquire gil;
    x = read_returned(object_.attr("prox")(to_array(v), step), v.size());
  }
  bool conjugate_argmin_impl(const Vector& v, Vector& x, Monitor&) override {
    py::gil_scoped_acquire gil;
    const py::object answer = object_.attr("conjugate_argmin")(to_array(v));
    if (!answer.is_none()) x = read_returned(answer, v.size());
    return !answer.is_none();
  }

  py::handle object_;
};

[[noreturn]] void refuse_parameter(const char* name, const PerEntry& values, Index i,
                                   const char* wanted) {
  const std::string entry =
      values.size() < 0 ? name + (" = " + describe(values[i])) : describe(name, i, values[i]);
  throw InputError(entry + " " + wanted);
}

PerEntry numbers(const char* name, py::handle value, bool (*holds)(double) = nullptr,
                 const char* wanted = "") {
  const PerEntry values = PyFloat_Check(value.ptr()) ? PerEntry(value.cast<double>())
                                                     : PerEntry(read_vector(name, value));
  if (values.size() == 0) throw InputError(std::string(name) + " is empty");
  for (Index i = 0; i < values.values().size(); ++i) {
    if (!std::isfinite(values[i])) refuse_parameter(name, values, i, "is not finite");
    if (holds && !holds(values[i])) refuse_parameter(name, values, i, wanted);
  }
  return values;
}

PerEntry nonnegative_numbers(const char* name, py::handle value) {
  return numbers(name, value, [](double v) { return v >= 0; }, "is negative");
}

double nonnegative_number(const char* name, py::handle value) {
  const PerEntry values = nonnegative_numbers(name, value);
  if (values.size() >= 0) throw InputError(std::string(name) + " must be one number");
  return values[0];
}

FunctionPointer read_box(py::handle lower, py::handle upper) {
  Arguments arguments;
  const auto size = [&](const char* name, py::handle v) {
    return PyFloat_Check(v.ptr()) ? -1 : arguments.vector(name, v, -1).size;
  };
  const Index n = common_size({{"lower", size("lower", lower)}, {"upper", size("upper", upper)}}),
              count = std::abs(n);
  if (n == 0) throw InputError("the bounds are empty");
  Box box;
  validate_box({{},
                {},
                arguments.bound("lower", lower, count, -kInfinity),
                arguments.bound("upper", upper, count, kInfinity)},
               count, 0, box);
  return n < 0 ? make_box(box.lower[0], box.upper[0]) : make_box(box.lower, box.upper);
}

FunctionPointer read_loss(Loss loss, py::handle labels, py::handle weight, py::handle X) {
  const PerEntry signs =
      numbers("labels", labels, [](double v) { return std::abs(v) == 1; }, "is neither 1 nor -1");
  const PerEntry weights = nonnegative_numbers("weight", weight);
  if (X.is_none()) return (loss == Loss::hinge ? make_hinge : make_logistic)(signs, weights);
  Arguments arguments;
  const MatrixSource source = arguments.matrix("X", X, -1, -1);
  const Index rows = common_size({{"each column of X", rows_of(source)},
                                  {"labels", signs.size()},
                                  {"weight", weights.size()}});
  return make_sample_loss(std::make_shared<const SampleData>(source, true, signs.broadcast(rows),
                                                             weights.broadcast(rows), loss));
}

FunctionPointer read_with_matrices(const std::string& kind, const py::args& a) {
  Monitor monitor({}, poll_signals);
  if (kind == "least_squares" || kind == "affine") {
    const bool affine = kind == "affine";
    const SharedMatrix M = read_matrix(affine ? "A" : "X", a[0]);
    if (M->cols() == 0) return nullptr;
    const Vector v =
        a[1].is_none() ? Vector::Zero(M->rows()) : read_vector(affine ? "b" : "y", a[1], M->rows());
    return without_gil([&] { return (affine ? make_affine : make_least_squares)(M, v, monitor); });
  }
  const auto part = [&](std::size_t k) {
    return k < a.size() ? py::handle(py::object(a[k])) : py::handle(Py_None);
  };
  const Problem p =
      read_problem({part(0), part(1), part(2), part(3), part(4), part(5), part(6)}, {});
  return without_gil([&] {
    require_convex(p.P, monitor);
    return kind == "qp" ? make_program(p, monitor) : make_quadratic(p.P, p.q);
  });
}

FunctionPointer read_kind(const std::string& kind, const py::args& a) {
  if (kind == "zero") return make_linear(0.0);
  if (kind == "linear") return make_linear(numbers("c", a[0]));
  if (kind == "l1") return make_l1(nonnegative_numbers("weight", a[0]), numbers("center", a[1]));
  if (kind == "l2") return make_l2(nonnegative_number("weight", a[0]), numbers("center", a[1]));
  if (kind == "squared_l2")
    return make_squared_l2(nonnegative_numbers("weight", a[0]), numbers("center", a[1]));
  if (kind == "group_l2")
    return make_group_l2(read_vector("groups", a[0]), nonnegative_numbers("weight", a[1]));
  if (kind == "huber")
    return make_huber(nonnegative_numbers("delta", a[0]), nonnegative_numbers("weight", a[1]),
                      numbers("center", a[2]));
  if (kind == "hinge") return read_loss(Loss::hinge, a[0], a[1], a[2]);
  if (kind == "logistic") return read_loss(Loss::logistic, a[0], a[1], a[2]);
  if (kind == "negative_log") return make_negative_log(nonnegative_numbers("weight", a[0]));
  if (kind == "box") return read_box(a[0], a[1]);
  if (kind == "simplex") return make_simplex(nonnegative_number("total", a[0]));
  if (kind == "ball") return make_ball(nonnegative_number("radius", a[0]), numbers("center", a[1]));
  if (kind == "second_order_cone") return make_second_order_cone();
  if (kind == "semidefinite" || kind == "log_det") {
    const int side = a[0].cast<int>();
    if (side <= 0) return nullptr;
    return kind == "log_det" ? make_log_det(side, nonnegative_number("weight", a[1]))
                             : make_semidefinite(side);
  }
  if (kind != "nuclear") return read_with_matrices(kind, a);
  const int rows = a[0].cast<int>(), cols = a[1].cast<int>();
  return rows > 0 && cols > 0 ? make_nuclear(rows, cols, nonnegative_number("weight", a[2]))
                              : nullptr;
}

}  // namespace

FunctionPointer read_function(py::handle function, Index size) {
  if (!py::isinstance<NativeFunction>(function)) return std::make_unique<PythonFunction>(function);
  const Function& f = function.cast<const NativeFunction&>().original();
  common_size({{"the function", f.size}, {"its block", size}});
  return f.clone();
}

void bind_prox(py::module_& module) {
  py::class_<NativeFunction>(module, "Function", py::module_local())
      .def_property_readonly("size", [](const NativeFunction& f) { return f.original().size; })
      .def_readonly("error", &NativeFunction::error)
      .def("value", &NativeFunction::value)
      .def_property_readonly(
          "has_diagonal_steps",
          [](const NativeFunction& f) { return f.original().has_diagonal_steps(); })
      .def("copy",
           [](const NativeFunction& f) {
             return std::make_unique<NativeFunction>(f.original().clone());
           })
      .def("curvature",
           [](const NativeFunction& f, Index n) { return to_array(f.original().curvature(n)); })
      .def("prox", &NativeFunction::prox, py::arg("v"), py::arg("step"),
           py::arg("step_scale") = py::none())
      .def("conjugate_argmin", &NativeFunction::conjugate_argmin);
  module.def("make_function", [](const std::string& kind, const py::args& arguments) {
    FunctionPointer function = read_kind(kind, arguments);
    if (!function || function->size == 0) throw InputError("this function has no variables");
    return std::make_unique<NativeFunction>(std::move(function));
  });
}

}  // namespace lagrangian
