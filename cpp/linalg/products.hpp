// Gram matrices, products with many vectors, block assembly and norms.
#pragma once

#include "core/block.hpp"
#include "core/data_matrix.hpp"
#include "core/monitor.hpp"

namespace lagrangian {

// M'M and MM', with both triangles filled.
Matrix gram_of_columns(const Matrix& M, Monitor& monitor);
Matrix gram_of_rows(const Matrix& M, Monitor& monitor);
// Adds factor · Mx, or factor · M'x, to each row of `out`, where x is the same row of X.
void add_times_rows(Block out, double factor, const DataMatrix& M, bool transposed, ConstBlock X,
                    Monitor& monitor);

// Replaces each row of X by the result of solve(row, result).
template <class Solve>
void solve_each_row(Block X, Monitor& monitor, Solve solve) {
  Vector row(X.cols), result(X.cols);
  for (Index k = 0; k < X.rows; ++k) {
    monitor.checkpoint();
    row = as_matrix(X).row(k);
    solve(row, result);
    as_matrix(X).row(k) = result;
  }
}

// A block, and the position of its top left entry.
struct PlacedBlock {
  const DataMatrix& matrix;
  Index row, column;
};
// The matrix made of these blocks, which do not overlap and are listed from left to right.
SharedMatrix assemble(Index rows, Index cols, bool symmetric,
                      std::initializer_list<PlacedBlock> blocks);

Vector squared_column_norms(const DataMatrix& A);
// Whether A'A is diag(squares), to rounding.
bool has_orthogonal_columns(const DataMatrix& A, const Vector& squares);
// Estimates ‖A · diag(scale)‖₂² from below, to about 1%, by the power method.
double squared_norm(const DataMatrix& A, const Vector& scale, Monitor& monitor);

}  // namespace lagrangian
