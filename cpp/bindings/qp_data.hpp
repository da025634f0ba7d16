// Python's arguments as a `Problem`, and a `Solution` as Python's values.
#pragma once

#include "bindings/bindings.hpp"
#include "qp/solver.hpp"

namespace lagrangian {

struct QpOptions {
  Settings settings;
  Triangle triangle = Triangle::whole;
  const char* cost_name = "q";  // `solve_lp` calls it c
};

struct QpArguments {
  py::handle P, q, A, l, u, lb, ub;
};

// In an update of `previous`, a null handle keeps that part.
Problem read_problem(const QpArguments& arguments, const QpOptions& options,
                     const Problem* previous = nullptr);

// `fallback`, or zeros if that is null, supplies the parts that are None.
std::optional<Point> read_start(const Problem& problem, py::handle x0, py::handle y0, py::handle z0,
                                const Point* fallback = nullptr);

// Calls `observer`, unless it is None, with the fields of `lagrangian.Progress`.
Monitor::Observer observer_for(py::handle observer);

// A `lagrangian.QPResult`, which `observer` has seen unless it is None.
py::object to_python(const Solution& solution, py::handle observer);

}  // namespace lagrangian
