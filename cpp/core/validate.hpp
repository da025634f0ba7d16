// Copies the caller's arrays, once, and makes the checks that need every entry: finite values,
// valid sparse indices, ordered bounds and symmetry. Types and shapes have been checked already.
// Invalid input throws `InputError`.
#pragma once

#include <variant>

#include "core/block.hpp"
#include "core/box.hpp"
#include "core/data_matrix.hpp"
#include "core/enumeration.hpp"

namespace lagrangian {

// Strides count entries and may be zero or negative.
struct StridedVector {
  const double* data;
  Index size, stride;
  double operator[](Index i) const { return data[i * stride]; }
};

using StridedMatrix = Strided<double>;

struct IndexArray {
  const void* data;
  Index size;
  bool wide;  // int64 rather than int32
  Index operator[](Index i) const {
    return wide ? static_cast<const std::int64_t*>(data)[i] : static_cast<const int*>(data)[i];
  }
};

LAGRANGIAN_ENUM(SparseLayout, csr, csc, coo)

// SciPy's arrays, not yet validated. `first` and `second` are (indptr, indices), or (row, col).
struct SparseArrays {
  SparseLayout layout;
  Index rows, cols;
  IndexArray first, second;
  StridedVector values;
};

using MatrixSource = std::variant<StridedMatrix, SparseArrays>;

// Which part of a symmetric matrix to read. `whole` and `averaged` both give (M + M') / 2, but
// `whole` rejects a matrix that is not symmetric up to rounding.
LAGRANGIAN_ENUM(Triangle, whole, upper, lower, averaged)

// Bounds of this magnitude or more are treated as infinite.
inline constexpr double kAbsentBound = 1e20;

[[noreturn]] void throw_not_finite(const std::string& entry);

void copy_finite(const char* name, const StridedVector& source, double* out);

struct BoxSource {
  std::optional<StridedVector> l, u, lb, ub;
};
// Checks the bounds that `source` gives and copies them into `box`, which has n variables and m
// rows. The other bounds keep their values.
void validate_box(const BoxSource& source, Index n, Index m, Box& box);

// Up to `threads` threads, as in `Limits`, share the work on a large dense matrix.
DataMatrix validated_matrix(const char* name, const MatrixSource& source, int threads = 1);
DataMatrix validated_symmetric(const char* name, const MatrixSource& source, Triangle triangle,
                               int threads = 1);
// The entries of an operator, from one product for each row or column. Any other matrix is returned
// as it is.
SharedMatrix with_entries(const SharedMatrix& matrix, bool symmetric, Monitor& monitor);
// A dense matrix where it lies, or else a dense `copy` of it.
StridedMatrix finite_view(const char* name, const MatrixSource& source, Matrix& copy);

// The steps of `validated_matrix` and `validated_symmetric`.
Matrix copy_transposed(const StridedMatrix& source, MatrixStatistics& survey, Monitor& monitor);
void require_finite(const char* name, const Matrix& transposed, const MatrixStatistics& survey);
Sparse validated_rows(const char* name, const SparseArrays& source);
Sparse validated_columns(const char* name, const SparseArrays& source);

}  // namespace lagrangian
