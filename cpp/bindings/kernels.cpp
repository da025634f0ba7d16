// The dense kernels on NumPy arrays, for the tests and `bench/kernels.py`. They are not public.
#include "bindings/bindings.hpp"
#include "core/errors.hpp"
#include "linalg/dense/ldl.hpp"

namespace lagrangian {
namespace {

template <class Scalar>
Strided<Scalar> operand(const py::array& array) {
  if (array.ndim() != 2 || !array.dtype().is(py::dtype::of<Scalar>()))
    throw InputError("the arrays must have two axes, and be all float32 or all float64");
  constexpr Index kSize = sizeof(Scalar);
  return {static_cast<const Scalar*>(array.data()), array.shape(0), array.shape(1),
          array.strides(0) / kSize, array.strides(1) / kSize};
}

template <class Scalar>
BlockOf<Scalar> block_in(py::array array) {
  const Strided<Scalar> view = operand<Scalar>(array);
  if (view.rows > 1 && view.cols > 0 && view.row_stride != 1)
    throw InputError("a block must be column-major");
  return {static_cast<Scalar*>(array.mutable_data()), view.rows, view.cols, view.col_stride};
}

void require_shapes(bool agree) {
  if (!agree) throw InputError("the shapes do not agree");
}

// Calls run(scalar, monitor) with a zero of the array's type.
template <class Run>
void in_precision_of(const py::array& array, int threads, Run run) {
  Monitor monitor(Limits::of_threads(std::max(1, threads)));
  array.itemsize() == sizeof(float) ? run(0.0f, monitor) : run(0.0, monitor);
}

// C += left · right', or only its lower triangle.
void dense_product(const py::array& C, const py::array& left, const py::array& right, bool lower,
                   int threads) {
  in_precision_of(C, threads, [&](auto zero, Monitor& monitor) {
    using Scalar = decltype(zero);
    const BlockOf<Scalar> target = block_in<Scalar>(C);
    const Product<Scalar> product{1, operand<Scalar>(left), operand<Scalar>(right)};
    require_shapes(product.left.rows == target.rows && product.right.rows == target.cols &&
                   product.left.cols == product.right.cols &&
                   (!lower || target.cols <= target.rows));
    add_product(target, product, lower ? Part::lower : Part::whole, monitor);
  });
}

// Overwrites the strict lower triangle of M with the L of its LDL', and returns D.
py::object dense_factor(const py::array& M, int threads) {
  Pivots pivots;
  in_precision_of(M, threads, [&](auto zero, Monitor& monitor) {
    const auto L = block_in<decltype(zero)>(M);
    require_shapes(L.rows == L.cols);
    pivots.floor.setZero(L.cols);
    factor_in_place(L, pivots, false, monitor);
  });
  return to_array(pivots.value);
}

// X ← X L'⁻¹, or X L⁻¹ if `backward`, for the unit lower triangle of L.
void dense_substitute(const py::array& L, const py::array& X, bool backward, int threads) {
  in_precision_of(X, threads, [&](auto zero, Monitor& monitor) {
    using Scalar = decltype(zero);
    const BlockOf<Scalar> triangle = block_in<Scalar>(L), rows = block_in<Scalar>(X);
    require_shapes(triangle.rows == triangle.cols && rows.cols == triangle.cols);
    (backward ? backward_rows<Scalar> : forward_rows<Scalar>)(triangle, rows, monitor);
  });
}

}  // namespace

void bind_kernels(py::module_& module) {
  module.def("dense_product", dense_product);
  module.def("dense_factor", dense_factor);
  module.def("dense_substitute", dense_substitute);
}

}  // namespace lagrangian
