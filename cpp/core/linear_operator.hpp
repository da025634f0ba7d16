// A matrix that is known only by its products.
#pragma once

#include "core/types.hpp"

namespace lagrangian {

class LinearOperator {
 public:
  LinearOperator(Index rows, Index cols) : rows_(rows), cols_(cols) {}
  virtual ~LinearOperator() = default;

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  // out = Mx, or M'x if `transposed`.
  virtual void apply(const double* x, double* out, bool transposed) const = 0;

 private:
  Index rows_, cols_;
};

using SharedOperator = std::shared_ptr<const LinearOperator>;

// diag(d) + UU'
class LowRankOperator final : public LinearOperator {
 public:
  LowRankOperator(Vector diagonal, Matrix factor)
      : LinearOperator(diagonal.size(), diagonal.size()),
        d(std::move(diagonal)),
        U(std::move(factor)) {}
  void apply(const double* x, double* out, bool) const override;

  const Vector d;
  const Matrix U;
};

// diag(row) · M · diag(col)
SharedOperator scaled_operator(SharedOperator M, const double* row, const double* col);

// Estimates of the 2-norms of the rows of M, or of M' if `transposed`, from products with random
// vectors (Bradley and Murray 2011). Those that are within their error of the median equal it.
Vector estimate_row_norms(const LinearOperator& M, bool transposed);

// What stands in for an operator's entries when data are scaled and rounding is estimated.
struct OperatorNorms {
  OperatorNorms() = default;
  OperatorNorms(const LinearOperator& M, bool symmetric);

  Vector rows, columns;  // their 2-norms
  // ‖M‖₂ over the largest of those. Σ_j |m_ij x_j| is taken to be this times a row's norm and ‖x‖∞.
  double spread = 1;
};

}  // namespace lagrangian
