#include <array>

#include "bindings/operator.hpp"

namespace lagrangian {
namespace {

using RawArray = py::detail::PyArray_Proxy;

// The array's C struct if `value` is a plain `ndarray` with this type and number of axes, aligned
// and in native byte order; otherwise null. Subclasses are excluded because they may be masked.
const RawArray* native_array(py::handle value, int axes,
                             int type = py::detail::npy_api::NPY_DOUBLE_) {
  const auto& api = py::detail::npy_api::get();
  if (Py_TYPE(value.ptr()) != api.PyArray_Type_) return nullptr;
  const RawArray* array = py::detail::array_proxy(value.ptr());
  const auto* descriptor = py::detail::array_descriptor_proxy(array->descr);
  const bool native =
      descriptor->type_num == type && descriptor->byteorder != (PY_LITTLE_ENDIAN ? '>' : '<');
  return native && array->nd == axes && (array->flags & api.NPY_ARRAY_ALIGNED_) ? array : nullptr;
}

bool fits(Index actual, Index wanted) { return wanted < 0 || actual == wanted; }

Index stride(const RawArray* array, int axis) {
  return array->strides[axis] / Index{sizeof(double)};
}

StridedVector vector_view(py::handle value) {
  const RawArray* array = native_array(value, 1);
  if (!array) throw py::type_error("expected a flat array of doubles");
  return {reinterpret_cast<const double*>(array->data), array->dimensions[0], stride(array, 0)};
}

std::optional<IndexArray> index_view(py::handle value) {
  const auto& api = py::detail::npy_api::get();
  for (const bool wide : {false, true}) {
    const RawArray* array = native_array(value, 1, wide ? api.NPY_INT64_ : api.NPY_INT32_);
    if (array && (array->flags & api.NPY_ARRAY_C_CONTIGUOUS_))
      return IndexArray{array->data, array->dimensions[0], wide};
  }
  return std::nullopt;
}

MatrixSource matrix_view(py::handle value) {
  if (const RawArray* array = native_array(value, 2))
    return StridedMatrix{reinterpret_cast<const double*>(array->data), array->dimensions[0],
                         array->dimensions[1], stride(array, 0), stride(array, 1)};
  const auto parts = value.cast<py::tuple>();  // as `_inputs.SparseArrays`
  return SparseArrays{read_member<SparseLayout>(parts[0]),
                      parts[1].cast<Index>(),
                      parts[2].cast<Index>(),
                      index_view(py::object(parts[3])).value(),
                      index_view(py::object(parts[4])).value(),
                      vector_view(py::object(parts[5]))};
}

// `py::getattr` with a default would swallow every error, even a Ctrl-C raised inside a property.
py::object attribute_or_none(py::handle value, py::handle name) {
  if (PyObject* found = PyObject_GetAttr(value.ptr(), name.ptr()))
    return py::reinterpret_steal<py::object>(found);
  if (!PyErr_ExceptionMatches(PyExc_AttributeError)) throw py::error_already_set();
  PyErr_Clear();
  return py::none();
}

}  // namespace

// A CSR or CSC matrix whose arrays need no conversion. They are checked as they are copied.
std::optional<SparseArrays> Arguments::compressed(py::handle value) {
  static const auto names = [] {
    std::array<py::handle, 5> interned;
    auto name = interned.begin();
    for (const char* text : {"format", "shape", "indptr", "indices", "data"})
      *name++ = PyUnicode_InternFromString(text);
    return interned;
  }();
  const py::object format = attribute_or_none(value, names[0]);
  if (!PyUnicode_Check(format.ptr())) return std::nullopt;
  const bool columns = PyUnicode_CompareWithASCIIString(format.ptr(), "csc") == 0;
  if (!columns && PyUnicode_CompareWithASCIIString(format.ptr(), "csr") != 0) return std::nullopt;
  const auto part = [&](int k) { return keep(attribute_or_none(value, names[k])); };
  const py::handle shape = part(1), indptr = part(2), indices = part(3), data = part(4);
  const auto first = index_view(indptr), second = index_view(indices);
  if (!first || !second || !native_array(data, 1) || !PyTuple_Check(shape.ptr()) ||
      PyTuple_GET_SIZE(shape.ptr()) != 2)
    return std::nullopt;
  const auto extent = [&](int axis) {
    return py::handle(PyTuple_GET_ITEM(shape.ptr(), axis)).cast<Index>();
  };
  if (extent(0) < 0 || extent(1) < 0) return std::nullopt;
  return SparseArrays{columns ? SparseLayout::csc : SparseLayout::csr,
                      extent(0),
                      extent(1),
                      *first,
                      *second,
                      vector_view(data)};
}

py::handle Arguments::keep(py::object converted) {
  return converted_.emplace_back(std::move(converted));
}

StridedVector Arguments::vector(const char* name, py::handle value, Index size) {
  const RawArray* array = native_array(value, 1);
  if (array && fits(array->dimensions[0], size)) return vector_view(value);
  return vector_view(keep(convert("vector", name, value, size)));
}

StridedVector Arguments::bound(const char* name, py::handle value, Index size, double absent) {
  if (value.is_none()) return constant_vector(absent, size);
  if (PyFloat_CheckExact(value.ptr()))
    return {&reinterpret_cast<PyFloatObject*>(value.ptr())->ob_fval, size, 0};
  const RawArray* array = native_array(value, 1);
  if (array && array->dimensions[0] == size) return vector_view(value);
  return vector_view(keep(convert("bound", name, value, size, absent)));
}

MatrixSource Arguments::matrix(const char* name, py::handle value, Index rows, Index cols) {
  const RawArray* array = native_array(value, 2);
  if (array && fits(array->dimensions[0], rows) && fits(array->dimensions[1], cols))
    return matrix_view(value);
  if (const auto sparse = compressed(value);
      sparse && fits(sparse->rows, rows) && fits(sparse->cols, cols))
    return *sparse;
  return matrix_view(keep(convert("matrix", name, value, rows, cols)));
}

MatrixSource Arguments::square(const char* name, py::handle value, Index size) {
  const RawArray* array = native_array(value, 2);
  if (array && array->dimensions[0] == array->dimensions[1] && fits(array->dimensions[0], size))
    return matrix_view(value);
  if (const auto sparse = compressed(value);
      sparse && sparse->rows == sparse->cols && fits(sparse->rows, size))
    return *sparse;
  return matrix_view(keep(convert("square", name, value, size)));
}

StridedVector constant_vector(double value, Index size) {
  static constexpr double kValues[] = {-kInfinity, 0, kInfinity};
  return {&kValues[1 + (value > 0) - (value < 0)], size, 0};
}

MatrixSource zero_matrix(Index rows, Index cols) {
  return SparseArrays{SparseLayout::coo, rows, cols, {}, {}, {}};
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
  if (matrix.is_operator()) return operator_to_stored(*matrix.products());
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

}  // namespace lagrangian
