// Declarations shared by the binding files. Only this folder depends on Python.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include "core/outcome.hpp"
#include "core/validate.hpp"

namespace lagrangian {

namespace py = pybind11;

void bind_qp(py::module_& module);
void bind_batch(py::module_& module);
void bind_conic(py::module_& module);
void bind_kernels(py::module_& module);
void bind_kkt(py::module_& module);
void bind_minimize(py::module_& module);
void bind_prox(py::module_& module);
void bind_splitting(py::module_& module);
void bind_models(py::module_& module);
void bind_mps(py::module_& module);

// Calls a function of `lagrangian._base.inputs`.
template <class... Values>
py::object convert(const char* function, Values&&... values) {
  return py::module_::import("lagrangian._base.inputs").attr(function)(values...);
}

// Views of one call's arguments, valid while this object lives. An array of doubles of the right
// shape is read in place. Anything else goes to `lagrangian._base.inputs`, which converts it or
// raises the error. A size of -1 accepts any size.
class Arguments {
 public:
  StridedVector vector(const char* name, py::handle value, Index size);
  StridedVector bound(const char* name, py::handle value, Index size, double absent);
  MatrixSource matrix(const char* name, py::handle value, Index rows, Index cols);
  MatrixSource square(const char* name, py::handle value, Index size);

 private:
  std::optional<SparseArrays> compressed(py::handle value);
  py::handle keep(py::object converted);

  std::vector<py::object> converted_;
};

// `value` must be 0 or ±infinity.
StridedVector constant_vector(double value, Index size);
MatrixSource zero_matrix(Index rows, Index cols);
Index rows_of(const MatrixSource& source);

py::object to_array(const double* data, Index size);
inline py::object to_array(const Vector& v) { return to_array(v.data(), v.size()); }
// The plain form that `lagrangian._base.stored.restore_matrix` reads.
py::object to_stored(const DataMatrix& matrix);

template <class Enum>
Enum read_member(const py::object& name) {
  return member_named<Enum>(name.cast<std::string>());
}

// Python has already validated the settings. A member of an enumeration is passed by name.
template <class Field>
void read_setting(const py::dict& settings, const char* name, Field& field) {
  if (!settings.contains(name)) return;
  if constexpr (std::is_enum_v<Field>)
    field = read_member<Field>(settings[name]);
  else if constexpr (std::is_same_v<Field, std::optional<double>>)
    field = settings[name].cast<double>();
  else
    field = settings[name].cast<Field>();
}
Limits read_limits(const py::dict& settings);
Tolerance read_tolerance(const py::dict& settings, Tolerance defaults);

// Calls `observer`, unless it is None, with the fields of `lagrangian.Progress`.
Monitor::Observer observer_for(py::handle observer);

// Runs pending Python signal handlers, and rethrows their exception. Call it without the GIL.
void poll_signals();

// Exclusive use of an object for one call, acquired and released under the GIL. If the object is
// busy this throws rather than waits, since the holder may be further up this thread's own stack.
class Exclusive {
 public:
  Exclusive(bool& busy, const char* what);
  Exclusive(const Exclusive&) = delete;
  ~Exclusive() { busy_ = false; }

 private:
  bool& busy_;
};

}  // namespace lagrangian
