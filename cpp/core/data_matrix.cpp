#include "core/data_matrix.hpp"

#include "core/machine.hpp"

namespace lagrangian {
namespace {

// The lines as the columns of a dense matrix.
Matrix expand(const Sparse& lines) {
  require_memory(8.0 * lines.extent * lines.lines(), "a dense copy of the matrix");
  Matrix dense = Matrix::Zero(lines.extent, lines.lines());
  for (Index k = 0; k < lines.lines(); ++k)
    for (int p = lines.start[k]; p < lines.start[k + 1]; ++p)
      dense(lines.index[p], k) = lines.value[p];
  return dense;
}

Sparse compress(const Matrix& columns, Index nonzeros) {
  require_countable(nonzeros, "nonzero entries");
  Sparse lines;
  lines.extent = columns.rows();
  lines.reserve(columns.cols(), nonzeros);
  for (Index k = 0; k < columns.cols(); ++k) {
    const double* column = columns.data() + k * lines.extent;
    for (Index i = 0; i < lines.extent; ++i)
      if (column[i] != 0) lines.push(i, column[i]);
    lines.end_line();
  }
  return lines;
}

void scale_lines(Sparse& lines, const double* along, const double* across) {
  for (Index k = 0; k < lines.lines(); ++k)
    for (int p = lines.start[k]; p < lines.start[k + 1]; ++p)
      lines.value[p] *= along[k] * across[lines.index[p]];
}

}  // namespace

DataMatrix::DataMatrix(Index rows, Index cols, Index nonzeros, bool symmetric)
    : rows_(rows),
      cols_(cols),
      nonzeros_(nonzeros),
      dense_(suits_dense(nonzeros, rows, cols)),
      symmetric_(symmetric) {}

void DataMatrix::measure() {
  const double* values = dense_ ? transposed_.data() : by_row_.value.data();
  largest_ = largest(ConstVectorView(values, stored()));
}

DataMatrix DataMatrix::from_rows(Sparse rows, bool symmetric) {
  DataMatrix result(rows.lines(), rows.extent, rows.entries(), symmetric);
  if (result.dense_) {
    result.transposed_ = expand(rows);
  } else {
    if (!symmetric) result.by_column_ = rows.transposed();
    result.by_row_ = std::move(rows);
  }
  result.measure();
  return result;
}

DataMatrix DataMatrix::from_columns(Sparse columns) {
  DataMatrix result(columns.extent, columns.lines(), columns.entries(), false);
  if (result.dense_) return from_rows(columns.transposed(), false);
  result.by_row_ = columns.transposed();
  result.by_column_ = std::move(columns);
  result.measure();
  return result;
}

DataMatrix DataMatrix::from_transposed(Matrix transposed, bool symmetric) {
  Index nonzeros = 0;
  const double* values = transposed.data();
  for (Index k = 0, size = transposed.size(); k < size; ++k) nonzeros += values[k] != 0;
  DataMatrix result(transposed.cols(), transposed.rows(), nonzeros, symmetric);
  if (!result.dense_) return from_rows(compress(transposed, nonzeros), symmetric);
  result.transposed_ = std::move(transposed);
  result.measure();
  return result;
}

DataMatrix DataMatrix::zero(Index rows, Index cols, bool symmetric) {
  Sparse empty;
  empty.extent = cols;
  empty.start.assign(rows + 1, 0);
  return from_rows(std::move(empty), symmetric);
}

DataMatrix DataMatrix::diagonal_of(const Vector& entries) {
  Sparse rows;
  rows.extent = entries.size();
  rows.reserve(rows.extent, rows.extent);
  for (Index i = 0; i < rows.extent; ++i) {
    if (entries[i] != 0) rows.push(i, entries[i]);
    rows.end_line();
  }
  return from_rows(std::move(rows), true);
}

bool DataMatrix::is_diagonal() const {
  return nonzeros_ <= rows_ && (diagonal().array() != 0).count() == nonzeros_;
}

bool DataMatrix::same_pattern(const DataMatrix& other) const {
  if (rows_ != other.rows_ || cols_ != other.cols_ || nonzeros_ != other.nonzeros_) return false;
  if (!dense_) return by_row_.same_pattern(other.by_row_);
  return ((transposed_.array() == 0) == (other.transposed_.array() == 0)).all();
}

void DataMatrix::times(const double* x, double* out) const {
  if (!dense_) return by_row_.multiply(x, out);
  VectorView(out, rows_).noalias() = transposed_.transpose() * ConstVectorView(x, cols_);
}

void DataMatrix::transposed_times(const double* y, double* out) const {
  if (!dense_) return (symmetric_ ? by_row_ : by_column_).multiply(y, out);
  VectorView result(out, cols_);
  const ConstVectorView factors(y, rows_);
  if (2 * (factors.array() != 0).count() > rows_) {
    result.noalias() = transposed_ * factors;
    return;
  }
  result.setZero();  // Multipliers are mostly zero near a solution.
  for (Index i = 0; i < rows_; ++i)
    if (y[i] != 0) add_row(i, y[i], out);
}

double DataMatrix::row_dot(Index i, const double* x) const {
  if (dense_) return transposed_.col(i).dot(ConstVectorView(x, cols_));
  double sum = 0;
  for_each_in_row(i, [&](Index j, double v) { sum += v * x[j]; });
  return sum;
}

void DataMatrix::add_row(Index i, double factor, double* out) const {
  if (!dense_) return for_each_in_row(i, [&](Index j, double v) { out[j] += factor * v; });
  const double* row = transposed_.data() + i * cols_;
  for (Index j = 0; j < cols_; ++j) out[j] += factor * row[j];
}

void DataMatrix::copy_row(Index i, double* out) const {
  if (dense_) return void(std::copy_n(transposed_.data() + i * cols_, cols_, out));
  std::fill_n(out, cols_, 0.0);
  add_row(i, 1, out);
}

DataMatrix DataMatrix::transpose() const {
  return dense_ ? from_transposed(transposed_.transpose(), symmetric_) : from_columns(by_row_);
}

Vector DataMatrix::diagonal() const {
  if (dense_) return transposed_.diagonal();
  Vector result = Vector::Zero(rows_);
  for_each([&](Index i, Index j, double v) {
    if (i == j) result[i] = v;
  });
  return result;
}

Matrix DataMatrix::to_transposed() const { return dense_ ? transposed_ : expand(by_row_); }

Sparse DataMatrix::to_rows() const { return dense_ ? compress(transposed_, nonzeros_) : by_row_; }

DataMatrix DataMatrix::scaled(const double* row, const double* col) const {
  require_memory((dense_ ? 8.0 : 24.0) * stored(), "a scaled copy of the matrix");
  DataMatrix result(rows_, cols_, nonzeros_, symmetric_);
  if (dense_) {
    result.transposed_.resize(cols_, rows_);
    const ConstVectorView across(col, cols_);
    for (Index i = 0; i < rows_; ++i)
      result.transposed_.col(i) = transposed_.col(i).cwiseProduct(row[i] * across);
  } else {
    result.by_row_ = by_row_;
    scale_lines(result.by_row_, row, col);
    result.by_column_ = by_column_;
    scale_lines(result.by_column_, col, row);
  }
  result.measure();
  return result;
}

void DataMatrix::raise_to_largest(const double* row, const double* col, double* row_max,
                                  double* col_max) const {
  if (!dense_) {
    for (Index i = 0; i < rows_; ++i) {
      double most = 0;
      const double factor = row[i];
      for_each_in_row(i, [&](Index j, double v) {
        const double size = std::abs(v) * factor * col[j];
        most = std::max(most, size);
        col_max[j] = std::max(col_max[j], size);
      });
      row_max[i] = std::max(row_max[i], most);
    }
    return;
  }
  const ConstVectorView across(col, cols_);
  VectorView column_most(col_max, cols_);
  for (Index i = 0; i < rows_; ++i) {
    const auto sizes = transposed_.col(i).cwiseAbs().cwiseProduct(row[i] * across);
    if (!symmetric_) column_most = column_most.cwiseMax(sizes);
    row_max[i] = std::max(row_max[i], sizes.maxCoeff());
  }
}

SharedMatrix scaled(const SharedMatrix& matrix, const double* row, const double* col) {
  const auto ones = [](const double* v, Index size) { return std::count(v, v + size, 1.0) == size; };
  if (matrix->nonzeros() == 0 || (ones(row, matrix->rows()) && ones(col, matrix->cols()))) return matrix;
  return share(matrix->scaled(row, col));
}

}  // namespace lagrangian
