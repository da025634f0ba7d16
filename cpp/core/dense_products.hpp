// Products of a dense matrix A with vectors. Each takes At = A', whose columns are the rows of A.
// Memory sets their speed, so each reads as little of it as it can. Given a monitor, threads share
// a large one, in parts that depend only on its shape.
#pragma once

#include "core/monitor.hpp"

namespace lagrangian {

// out = Ax.
void dense_times(const Matrix& At, const double* x, double* out, Monitor* monitor);
// The same from one triangle of a symmetric A.
void symmetric_times(const Matrix& A, const double* x, double* out, Monitor* monitor);
// out = Ax, and transposed_out += A'y.
void dense_times_both(const Matrix& At, const double* x, double* out, const double* y,
                      double* transposed_out, Monitor* monitor);

// Forms A'y in slices, and lets `transform(first, slice)` turn each into a slice of x. Returns Ax
// if `needs_product`. An empty y stands for zero.
using SliceTransform = std::function<void(Index, VectorView)>;
Vector sweep_columns(const Matrix& At, const Vector& y, bool needs_product, Monitor& monitor,
                     const SliceTransform& transform);

}  // namespace lagrangian
