// Cones as Python holds them: each as its "code", the tuple (kind, rows, exponent).
#pragma once

#include "bindings/bindings.hpp"
#include "conic/cones/cone.hpp"

namespace lagrangian {

// From objects of `lagrangian.cones`, which must have m rows in all.
std::vector<Cone> read_cones(const py::tuple& given, Index m);
// An array with each cone's code in a row.
py::object to_table(const std::vector<Cone>& cones);

void bind_cones(py::module_& module);

}  // namespace lagrangian
