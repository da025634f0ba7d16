// Matrices made from others, and what their products reveal.
#pragma once

#include "core/data_matrix.hpp"
#include "core/monitor.hpp"

namespace lagrangian {

// The Gram matrix of the columns of a dense matrix, or of its rows: symmetric and whole.
Matrix gram_of_columns(const Matrix& M, Monitor& monitor);
Matrix gram_of_rows(const Matrix& M, Monitor& monitor);

struct Placed {
  const DataMatrix& matrix;
  Index row, column;
};
// The matrix made of these blocks, which do not overlap and are listed from left to right.
SharedMatrix assemble(Index rows, Index cols, bool symmetric, std::initializer_list<Placed> blocks);

Vector squared_column_norms(const DataMatrix& A);
// Whether A'A is diag(squares), to rounding.
bool has_orthogonal_columns(const DataMatrix& A, const Vector& squares);
// The square of the spectral norm of A · diag(scale), from below, to a percent or so.
double squared_norm(const DataMatrix& A, const Vector& scale, Monitor& monitor);

}  // namespace lagrangian
