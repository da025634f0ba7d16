// The one copy of the caller's arrays, and the checks that must see every entry.
// Types and shapes are settled before this point. Faults throw `InputError`.
#pragma once

#include <variant>

#include "core/data_matrix.hpp"

namespace lagrangian {

// Strides count entries and may be zero or negative.
struct StridedVector {
  const double* data;
  Index size, stride;
  double operator[](Index i) const { return data[i * stride]; }
};

struct StridedMatrix {
  const double* data;
  Index rows, cols, row_stride, col_stride;
};

struct IndexArray {
  const void* data;
  Index size;
  bool wide;
  Index operator[](Index i) const {
    return wide ? static_cast<const std::int64_t*>(data)[i] : static_cast<const int*>(data)[i];
  }
};

// SciPy's arrays, not yet trusted: (indptr, indices) if compressed, else (row, col).
struct SparseArrays {
  enum class Layout { csr, csc, coo } layout;
  Index rows, cols;
  IndexArray first, second;
  StridedVector values;
};

using MatrixSource = std::variant<StridedMatrix, SparseArrays>;

// Which part of a symmetric matrix to read.
enum class Triangle { whole, upper, lower };

// Bounds of this magnitude or more are absent.
inline constexpr double kAbsentBound = 1e20;

void take_finite(const char* name, const StridedVector& source, double* out);
// `absent` is -inf for lower bounds and +inf for upper ones.
void take_bounds(const char* name, const StridedVector& source, double absent, double* out);
void require_ordered(const char* lower_name, const double* lower, const char* upper_name,
                     const double* upper, Index size);

DataMatrix take_matrix(const char* name, const MatrixSource& source);
DataMatrix take_symmetric(const char* name, const MatrixSource& source, Triangle triangle);

// The pieces of the two above that symmetry.cpp builds on.
Matrix copy_transposed(const StridedMatrix& source);
void require_finite(const char* name, const Matrix& transposed);
Sparse take_rows(const char* name, const SparseArrays& source);

}  // namespace lagrangian
