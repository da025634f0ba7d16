// A matrix of problem data, stored dense or sparse according to its density. The caller's format
// does not affect that choice, so dense and sparse forms of one input give bit-identical results.
// A QP's matrix may also be an operator, which has products and estimated sizes, but no entries.
#pragma once

#include "core/linear_operator.hpp"
#include "core/monitor.hpp"
#include "core/sparse.hpp"

namespace lagrangian {

// Statistics of a dense matrix, gathered in one pass.
struct MatrixStatistics {
  MatrixStatistics() = default;
  explicit MatrixStatistics(const Matrix& transposed) {
    add_rows(transposed.data(), transposed.cols(), transposed.rows());
  }
  // Surveys consecutive rows, and in the same pass writes them to `copy`, unless that is null.
  void add_rows(const double* entries, Index rows, Index cols, double* copy = nullptr);
  void add(const MatrixStatistics& other);

  Index nonzeros = 0;
  double largest = 0, row_norm = 0;  // max |a_ij|, and an upper bound on ‖A‖∞
  bool finite = true;                // false if an entry is not finite, or their sum overflows
};

class DataMatrix {
 public:
  // At a density of 1/4 or more, dense SIMD products are faster than indexed sparse ones.
  static bool suits_dense(Index nonzeros, Index rows, Index cols) {
    return nonzeros > 0 && 4.0 * nonzeros >= static_cast<double>(rows) * cols;
  }

  // Sparse input must have sorted indices, no duplicates and no stored zeros.
  static DataMatrix from_rows(Sparse rows, bool symmetric);
  static DataMatrix from_columns(Sparse columns);
  // Column i of `transposed` is row i.
  static DataMatrix from_transposed(Matrix transposed, bool symmetric);
  static DataMatrix from_transposed(Matrix transposed, const MatrixStatistics& survey,
                                    bool symmetric);
  static DataMatrix from_operator(SharedOperator products, bool symmetric);
  static DataMatrix zero(Index rows, Index cols, bool symmetric);
  static DataMatrix diagonal_of(const Vector& entries);

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  Index nonzeros() const { return nonzeros_; }
  Index stored() const { return dense_ ? rows_ * cols_ : nonzeros_; }
  double largest_entry() const { return largest_; }
  // A bound on the rounding error in any entry of `times(x)`, given ‖x‖₁ and ‖x‖∞.
  double product_error(double x_sum, double x_largest) const {
    return kEpsilon * longest_row_ * std::min(largest_ * x_sum, row_norm_ * x_largest);
  }
  bool is_dense() const { return dense_; }
  bool is_sparse() const { return !dense_ && !operator_; }
  bool is_operator() const { return operator_ != nullptr; }
  bool is_diagonal() const;
  bool same_pattern(const DataMatrix& other) const;
  bool operator==(const DataMatrix& other) const;

  const Matrix& transposed() const { return transposed_; }      // if dense
  const Sparse& by_row() const { return by_row_; }              // if sparse
  const Sparse& by_column() const { return by_column_; }        // if sparse, and not symmetric
  const SharedOperator& products() const { return operator_; }  // if an operator
  const LowRankOperator* low_rank() const {
    return dynamic_cast<const LowRankOperator*>(operator_.get());
  }  // or null
  const OperatorNorms& norms() const { return norms_; }  // if an operator

  // With a monitor, threads share a large dense product. That does not change its bits.
  void times(const double* x, double* out, Monitor* monitor = nullptr) const;
  // Sets out = Ax, and adds A'y to `transposed_out`. A dense matrix is read only once.
  void times_both(const double* x, double* out, const double* y, double* transposed_out,
                  Monitor* monitor = nullptr) const;
  void transposed_times(const double* y, double* out) const;
  void add_transposed_times(const double* y, double* out) const;
  Index row_length(Index i) const {  // its nonzeros
    return dense_ ? (transposed_.col(i).array() != 0).count()
                  : by_row_.start[i + 1] - by_row_.start[i];
  }
  double row_dot(Index i, const double* x) const;
  double row_magnitude(Index i, const double* x) const;  // Σ |a(i, j) · x[j]|
  Vector transposed_magnitudes(const Vector& y) const;   // |this|' |y|
  void add_transposed_magnitudes(const double* y, double* out) const;
  void add_row(Index i, double factor, double* out) const;  // out += factor × row i
  void copy_row(Index i, double* out) const;
  Vector diagonal() const;  // For an operator it is the rows' norms, which bound it.
  DataMatrix transpose() const;
  DataMatrix plus_diagonal(const Vector& entries) const;
  Matrix to_transposed() const;  // dense, however this is stored
  Sparse to_rows() const;        // sparse, however this is stored

  // diag(row) · this · diag(col), in the same storage format.
  DataMatrix scaled(const double* row, const double* col) const;

  // Raises row_max[i] and col_max[j] to |row[i] · a(i, j) · col[j]| wherever that is larger. For a
  // symmetric matrix rely on col_max alone: sparse storage leaves row_max unchanged.
  void update_max_norms(const double* row, const double* col, double* row_max,
                        double* col_max) const;

  // visit(j, value) for each nonzero entry of row i, in order.
  template <class Visitor>
  void for_each_in_row(Index i, Visitor visit) const {
    if (dense_) {
      const double* row = transposed_.data() + i * cols_;
      for (Index j = 0; j < cols_; ++j)
        if (row[j] != 0) visit(j, row[j]);
    } else {
      require_entries();
      for (int p = by_row_.start[i], end = by_row_.start[i + 1]; p < end; ++p)
        visit(Index{by_row_.index[p]}, by_row_.value[p]);
    }
  }

  // visit(i, j, value) for each nonzero entry, row by row.
  template <class Visitor>
  void for_each(Visitor visit) const {
    if (dense_) {
      for (Index i = 0; i < rows_; ++i)
        for_each_in_row(i, [&](Index j, double v) { visit(i, j, v); });
    } else {
      require_entries();
      for (Index p = 0; p < nonzeros_; ++p)
        visit(Index{row_of_entry_[p]}, Index{by_row_.index[p]}, by_row_.value[p]);
    }
  }

 private:
  DataMatrix(Index rows, Index cols, Index nonzeros, bool symmetric);
  void require_entries() const {
    if (operator_) throw std::logic_error("an operator was asked for its entries");
  }
  void measure_sparse();
  void take_dense(Matrix transposed, const MatrixStatistics& survey);
  const double* dense_row(Index i) const { return transposed_.data() + i * cols_; }

  Index rows_, cols_, nonzeros_;
  bool dense_, symmetric_, has_regular_rows_ = false, has_regular_columns_ = false;
  double largest_ = 0, row_norm_ = 0;
  Index longest_row_ = 0;
  Matrix transposed_;
  Sparse by_row_, by_column_;  // A symmetric matrix keeps only the first.
  std::vector<int> row_of_entry_, column_of_entry_;
  SharedOperator operator_;
  OperatorNorms norms_;
};

// Σ_j |a_ij x_j| for any row i, or for an operator an estimate of it.
class RowMagnitudes {
 public:
  RowMagnitudes(const DataMatrix& A, const Vector& x)
      : A_(A), x_(x), size_(A.is_operator() ? A.norms().spread * largest(x) : 0) {}
  double operator()(Index i) const {
    return A_.is_operator() ? A_.norms().rows[i] * size_ : A_.row_magnitude(i, x_.data());
  }

 private:
  const DataMatrix& A_;
  const Vector& x_;
  double size_;
};

// Mv or M'v, and estimates of the magnitudes of each entry's terms, if M is an operator. They stand
// in for sums over its entries. Otherwise both are empty.
struct OperatorProduct {
  OperatorProduct(const DataMatrix& M, bool transposed, const double* v);
  explicit operator bool() const { return exists_; }

  Vector value, magnitude;

 private:
  bool exists_;
};

using SharedMatrix = std::shared_ptr<const DataMatrix>;

inline SharedMatrix make_shared_matrix(DataMatrix matrix) {
  return std::make_shared<const DataMatrix>(std::move(matrix));
}

SharedMatrix stack(const SharedMatrix& top, const SharedMatrix& bottom);

// diag(row) · matrix · diag(col). Returns `matrix` itself, without a copy, if every factor is one.
SharedMatrix scaled(const SharedMatrix& matrix, const double* row, const double* col);

}  // namespace lagrangian
