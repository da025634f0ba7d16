#include "kkt/saddle/bordered.hpp"

#include "kkt/dense_matrix.hpp"

namespace lagrangian {
namespace {

SharedMatrix border_of(const SaddleMatrices& s, bool rows_of_A) {
  return rows_of_A ? stack(s.A, s.V) : s.V;
}

}  // namespace

void SaddleMatrices::hessian_times(const double* x, double* out, Monitor* monitor) const {
  H->times(x, out, monitor);
  for (Index i = 0; i < V->rows(); ++i) V->add_row(i, V->row_dot(i, x), out);
}

void SaddleMatrices::add_times_rows(Block out, double factor, ConstBlock X,
                                    Monitor& monitor) const {
  Matrix Vx = Matrix::Zero(X.rows, V->rows());
  lagrangian::add_times_rows(block_of(Vx), 1, *V, false, X.columns(0, n()), monitor);
  lagrangian::add_times_rows(out.columns(0, n()), factor, *V, true, block_of(Vx), monitor);
  add_kkt_times_rows(out, factor, *H, *A, X, monitor);
}

Bordered::Bordered(const SaddleMatrices& s, bool rows_of_A, std::unique_ptr<Backend> backend)
    : rows_of_A_(rows_of_A),
      n_(s.n()),
      p_(rows_of_A ? s.p() : 0),
      backend_(std::move(backend)),
      rhs_(n_ + p_ + s.V->rows()),
      solution_(rhs_.size()) {}

Bordered::Bordered(const SaddleMatrices& s, bool rows_of_A, Monitor& monitor)
    : Bordered(s, rows_of_A, make_backend(s.H, border_of(s, rows_of_A), monitor)) {}

Bordered Bordered::with_values(const SaddleMatrices& s) const {
  return {s, rows_of_A_, backend_->with_values(s.H, border_of(s, rows_of_A_))};
}

bool Bordered::factor(double primal_shift, double dual_shift, PivotRule rule, Monitor& monitor) {
  Vector shift = Vector::Ones(rhs_.size());
  shift.head(n_).setConstant(primal_shift);
  shift.segment(n_, p_).setConstant(dual_shift);
  backend_->factor(shift, rule, monitor);
  const Pivots& pivots = backend_->pivots();
  return pivots.positive_repairs() == 0 && (pivots.value.array() > 0).count() == n_;
}

void Bordered::solve(const double* rhs, double* solution, Index size) {
  std::copy_n(rhs, size, rhs_.data());
  rhs_.tail(rhs_.size() - size).setZero();
  backend_->solve(rhs_.data(), solution_.data());
  std::copy_n(solution_.data(), size, solution);
}

void Bordered::solve_rows(Block X, Monitor& monitor) {
  if (X.cols == rhs_.size()) return backend_->solve_rows(X, monitor);
  Matrix padded = Matrix::Zero(X.rows, rhs_.size());
  padded.leftCols(X.cols) = as_matrix(X);
  backend_->solve_rows(block_of(padded), monitor);
  as_matrix(X) = padded.leftCols(X.cols);
}

}  // namespace lagrangian
