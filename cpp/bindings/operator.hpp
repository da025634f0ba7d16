// A QP's matrices that are given as operators: SciPy's `LinearOperator`, and `DiagonalPlusLowRank`.
#pragma once

#include "bindings/bindings.hpp"

namespace lagrangian {

// What `lagrangian._base.operators.read` makes of an argument: an operator, or else a value to be
// read as a matrix.
struct OperatorArgument {
  // `cols` may be -1. Unless operators are `allowed`, the value is left as it is.
  OperatorArgument(const char* name, py::handle given, Index cols, bool symmetric, bool allowed);

  SharedMatrix matrix;
  py::object value;
};

// The form that `lagrangian.QP` stores.
py::object operator_to_stored(const LinearOperator& products);

}  // namespace lagrangian
