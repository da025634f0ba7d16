// Converts Python arguments to a QP, and its solution to a Python result.
#pragma once

#include "bindings/bindings.hpp"
#include "qp/problem.hpp"
#include "qp/solver.hpp"

namespace lagrangian {

struct QpOptions {
  Settings settings;
  Triangle triangle = Triangle::whole;
  const char* cost_name = "q";  // `solve_lp` calls it c
  bool takes_operators = false;
};

struct QpArguments {
  py::handle P, q, A, l, u, lb, ub;
};

// When updating `previous`, a null handle keeps that part unchanged.
Problem read_problem(const QpArguments& arguments, const QpOptions& options,
                     const Problem* previous = nullptr);

std::optional<Point> read_start(const Problem& problem, py::handle x0, py::handle y0,
                                py::handle z0);

// Registers `lagrangian.QPResult`, `Certificate` and `Status`. Call it before the first solve.
void set_result_types(py::object result, py::object certificate, py::object status);

// A `lagrangian.Certificate`, or None.
py::object certificate_of(const Solution& solution);

// A `lagrangian.QPResult`. It is also passed to `observer.finish`, unless `observer` is None.
py::object to_python(const Problem& problem, const Solution& solution, py::handle observer);

}  // namespace lagrangian
