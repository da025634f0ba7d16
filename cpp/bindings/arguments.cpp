#include "bindings/bindings.hpp"

namespace lagrangian {
namespace {

// The value as an array, if it is a plain `ndarray` of aligned native doubles with so many axes.
// A subclass might be a masked array.
std::optional<py::array> readable(py::handle value, int axes) {
  const auto& api = py::detail::npy_api::get();
  static const PyObject* const kDouble = py::dtype::of<double>().release().ptr();
  if (Py_TYPE(value.ptr()) != api.PyArray_Type_) return std::nullopt;
  auto array = py::reinterpret_borrow<py::array>(value);
  if (array.ndim() != axes || !(array.flags() & api.NPY_ARRAY_ALIGNED_)) return std::nullopt;
  if (array.dtype().ptr() != kDouble && !array.dtype().equal(py::dtype::of<double>()))
    return std::nullopt;
  return array;
}

bool fits(Index actual, Index wanted) { return wanted < 0 || actual == wanted; }

Index stride(const py::array& array, int axis) { return array.strides()[axis] / Index{sizeof(double)}; }

StridedVector vector_view(const py::array& array) {
  return {static_cast<const double*>(array.data()), array.shape()[0], stride(array, 0)};
}

IndexArray index_view(const py::array& array) {
  return {array.data(), array.shape(0), array.itemsize() == 8};
}

Borrowed<MatrixSource> matrix_view(py::object value) {
  if (const auto array = readable(value, 2)) {
    return {StridedMatrix{static_cast<const double*>(array->data()), array->shape()[0],
                          array->shape()[1], stride(*array, 0), stride(*array, 1)},
            std::move(value)};
  }
  const py::tuple parts = value;  // as `_inputs.SparseArrays`
  return {SparseArrays{static_cast<SparseArrays::Layout>(parts[0].cast<int>()), parts[1].cast<Index>(),
                       parts[2].cast<Index>(), index_view(parts[3]), index_view(parts[4]),
                       vector_view(parts[5])},
          std::move(value)};
}

}  // namespace

Borrowed<StridedVector> vector_argument(const char* name, py::handle value, Index size) {
  auto array = readable(value, 1);
  if (!array || !fits(array->shape()[0], size)) array = convert("vector", name, value, size);
  return {vector_view(*array), *array};
}

Borrowed<StridedVector> bound_argument(const char* name, py::handle value, Index size, double absent) {
  static constexpr double kAbsent[] = {-kInfinity, kInfinity};
  if (value.is_none()) return {{&kAbsent[absent > 0], size, 0}, {}};
  auto array = readable(value, 1);
  if (!array || array->shape()[0] != size) array = convert("bound", name, value, size, absent);
  return {vector_view(*array), *array};
}

Borrowed<MatrixSource> matrix_argument(const char* name, py::handle value, Index rows, Index cols) {
  const auto array = readable(value, 2);
  if (array && fits(array->shape()[0], rows) && fits(array->shape()[1], cols)) return matrix_view(*array);
  return matrix_view(convert("matrix", name, value, rows, cols));
}

Borrowed<MatrixSource> square_argument(const char* name, py::handle value, Index size) {
  const auto array = readable(value, 2);
  if (array && array->shape()[0] == array->shape()[1] && fits(array->shape()[0], size))
    return matrix_view(*array);
  return matrix_view(convert("square", name, value, size));
}

py::object to_array(const double* data, Index size) {
  const auto& api = py::detail::npy_api::get();
  Py_intptr_t shape = size;
  auto array = py::reinterpret_steal<py::array>(
      api.PyArray_NewFromDescr_(api.PyArray_Type_, api.PyArray_DescrFromType_(api.NPY_DOUBLE_), 1,
                                &shape, nullptr, nullptr, 0, nullptr));
  if (!array) throw py::error_already_set();
  std::copy_n(data, size, static_cast<double*>(array.mutable_data()));
  return array;
}

void poll_signals() {
  py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals()) throw py::error_already_set();
}

}  // namespace lagrangian
