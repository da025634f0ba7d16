#include "bindings/bindings.hpp"

namespace lagrangian {
namespace {

using RawArray = py::detail::PyArray_Proxy;

// The value's fields, if it is a plain `ndarray` of aligned native doubles with so many axes.
// A subclass might be a masked array.
const RawArray* readable(py::handle value, int axes) {
  const auto& api = py::detail::npy_api::get();
  if (Py_TYPE(value.ptr()) != api.PyArray_Type_) return nullptr;
  const RawArray* array = py::detail::array_proxy(value.ptr());
  static PyObject* const kDouble = api.PyArray_DescrFromType_(api.NPY_DOUBLE_);
  const bool doubles = array->descr == kDouble || api.PyArray_EquivTypes_(array->descr, kDouble);
  return doubles && array->nd == axes && (array->flags & api.NPY_ARRAY_ALIGNED_) ? array : nullptr;
}

bool fits(Index actual, Index wanted) { return wanted < 0 || actual == wanted; }

Index stride(const RawArray* array, int axis) { return array->strides[axis] / Index{sizeof(double)}; }

StridedVector vector_view(py::handle value) {
  const RawArray* array = readable(value, 1);
  if (!array) throw py::type_error("expected a flat array of doubles");
  return {reinterpret_cast<const double*>(array->data), array->dimensions[0], stride(array, 0)};
}

IndexArray index_view(const py::array& array) {
  return {array.data(), array.shape(0), array.itemsize() == 8};
}

MatrixSource matrix_view(py::handle value) {
  if (const RawArray* array = readable(value, 2))
    return StridedMatrix{reinterpret_cast<const double*>(array->data), array->dimensions[0],
                         array->dimensions[1], stride(array, 0), stride(array, 1)};
  const auto parts = value.cast<py::tuple>();  // as `_inputs.SparseArrays`
  return SparseArrays{static_cast<SparseArrays::Layout>(parts[0].cast<int>()),
                      parts[1].cast<Index>(),
                      parts[2].cast<Index>(),
                      index_view(parts[3]),
                      index_view(parts[4]),
                      vector_view(py::object(parts[5]))};
}

}  // namespace

py::handle Arguments::keep(py::object converted) { return converted_.emplace_back(std::move(converted)); }

StridedVector Arguments::vector(const char* name, py::handle value, Index size) {
  const RawArray* array = readable(value, 1);
  if (array && fits(array->dimensions[0], size)) return vector_view(value);
  return vector_view(keep(convert("vector", name, value, size)));
}

StridedVector Arguments::bound(const char* name, py::handle value, Index size, double absent) {
  if (value.is_none()) return constant_vector(absent, size);
  if (PyFloat_CheckExact(value.ptr()))
    return {&reinterpret_cast<PyFloatObject*>(value.ptr())->ob_fval, size, 0};
  const RawArray* array = readable(value, 1);
  if (array && array->dimensions[0] == size) return vector_view(value);
  return vector_view(keep(convert("bound", name, value, size, absent)));
}

MatrixSource Arguments::matrix(const char* name, py::handle value, Index rows, Index cols) {
  const RawArray* array = readable(value, 2);
  if (array && fits(array->dimensions[0], rows) && fits(array->dimensions[1], cols)) return matrix_view(value);
  return matrix_view(keep(convert("matrix", name, value, rows, cols)));
}

MatrixSource Arguments::square(const char* name, py::handle value, Index size) {
  const RawArray* array = readable(value, 2);
  if (array && array->dimensions[0] == array->dimensions[1] && fits(array->dimensions[0], size))
    return matrix_view(value);
  return matrix_view(keep(convert("square", name, value, size)));
}

StridedVector constant_vector(double value, Index size) {
  static constexpr double kValues[] = {-kInfinity, 0, kInfinity};
  return {&kValues[1 + (value > 0) - (value < 0)], size, 0};
}

MatrixSource zero_matrix(Index rows, Index cols) {
  return SparseArrays{SparseArrays::Layout::coo, rows, cols, {}, {}, {}};
}

Index rows_of(const MatrixSource& source) {
  return std::visit([](const auto& matrix) { return matrix.rows; }, source);
}

py::object to_array(const double* data, Index size) {
  const auto& api = py::detail::npy_api::get();
  Py_intptr_t shape = size;
  auto array = py::reinterpret_steal<py::object>(
      api.PyArray_NewFromDescr_(api.PyArray_Type_, api.PyArray_DescrFromType_(api.NPY_DOUBLE_), 1,
                                &shape, nullptr, nullptr, 0, nullptr));
  if (!array) throw py::error_already_set();
  std::copy_n(data, size, reinterpret_cast<double*>(py::detail::array_proxy(array.ptr())->data));
  return array;
}

py::object to_stored(const DataMatrix& matrix) {
  py::dict stored;
  stored["shape"] = py::make_tuple(matrix.rows(), matrix.cols());
  if (matrix.is_dense()) {
    stored["values"] = to_array(matrix.transposed().data(), matrix.stored());
    return stored;
  }
  const Sparse& rows = matrix.by_row();
  stored["values"] = to_array(rows.value.data(), rows.entries());
  stored["indices"] = py::array_t<int>(rows.entries(), rows.index.data());
  stored["indptr"] = py::array_t<int>(rows.lines() + 1, rows.start.data());
  return stored;
}

void poll_signals() {
  py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals()) throw py::error_already_set();
}

Exclusive::Exclusive(bool& busy, const char* what) : busy_(busy) {
  if (busy)
    throw std::runtime_error(std::string("this ") + what + " is in use, by another thread or by the "
                             "call that led to this one; give each thread a copy of its own");
  busy = true;
}

}  // namespace lagrangian
