// What the binding files share. Only this folder knows of Python.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include "core/intake.hpp"
#include "core/monitor.hpp"

namespace lagrangian {

namespace py = pybind11;

void bind_qp(py::module_& module);

// Calls a function of `lagrangian._inputs`.
template <class... Arguments>
py::object convert(const char* function, Arguments&&... arguments) {
  return py::module_::import("lagrangian._inputs").attr(function)(arguments...);
}

// Views of Python arguments. An array of doubles in the right shape is read where it lies; anything
// else goes to `lagrangian._inputs`, which converts it or words the error. A size of -1 is free.
// `owner` keeps the memory alive.
template <class View>
struct Borrowed {
  View view;
  py::object owner;
};
Borrowed<StridedVector> vector_argument(const char* name, py::handle value, Index size);
Borrowed<StridedVector> bound_argument(const char* name, py::handle value, Index size, double absent);
Borrowed<MatrixSource> matrix_argument(const char* name, py::handle value, Index rows, Index cols);
Borrowed<MatrixSource> square_argument(const char* name, py::handle value, Index size);

py::object to_array(const double* data, Index size);

// Lets a Python signal handler run, and passes its exception on. Call it without the GIL.
void poll_signals();

}  // namespace lagrangian
