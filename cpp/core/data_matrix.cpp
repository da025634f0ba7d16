#include "core/data_matrix.hpp"

#include "core/dense_products.hpp"
#include "core/lanes.hpp"
#include "core/machine.hpp"

namespace lagrangian {
namespace {

// Up to this mean row length, a single loop over all entries was measured to be the faster product.
constexpr Index kShortRowLength = 12;
// A smaller symmetric matrix is in the L1 cache, and there the whole of it is the faster to read.
constexpr Index kLeastTriangle = 80;

// The lines as the columns of a dense matrix.
Matrix expand(const Sparse& lines) {
  Matrix dense = allocate(lines.extent, lines.lines(), "a dense copy of the matrix");
  dense.setZero();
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
    for (Index first = 0; first < lines.extent; first += 8) {
      if (first + 8 <= lines.extent &&
          Eigen::Map<const Eigen::Array<double, 8, 1>>(column + first).abs().maxCoeff() == 0)
        continue;
      for (Index i = first; i < std::min(first + 8, lines.extent); ++i)
        if (column[i] != 0) lines.push(i, column[i]);
    }
    lines.end_line();
  }
  return lines;
}

void scale_lines(Sparse& lines, const std::vector<int>& line_of, const double* along,
                 const double* across) {
  for (Index p = 0; p < lines.entries(); ++p)
    lines.value[p] *= along[line_of[p]] * across[lines.index[p]];
}

// Whether most lines are as long as the one before, and have a few entries, as on a grid.
bool is_regular(const Sparse& lines) {
  Index changes = 0;
  for (Index k = 1; k < lines.lines(); ++k)
    changes += lines.start[k + 1] + lines.start[k - 1] != 2 * lines.start[k];
  return 8 * changes <= lines.lines() && lines.entries() > 2 * lines.lines();
}

// Stops the compiler from vectorising a loop that is too short to gain by it.
void keep_scalar([[maybe_unused]] double& value) {
#if defined(__GNUC__) && defined(__SSE2__)
  asm("" : "+x"(value));
#endif
}

// out += Mx, given M both by `rows` and by `columns`. Loops over short rows are dominated by branch
// mispredictions, so unless those are `regular`, a single loop runs over all the entries in column
// order.
void add_sparse_product(const Sparse& rows, const Sparse& columns,
                        const std::vector<int>& column_of, bool regular, const double* x,
                        double* out) {
  if (rows.entries() > kShortRowLength * rows.lines()) {
    for (Index i = 0; i < rows.lines(); ++i) out[i] += rows.dot(i, x);
    return;
  }
  if (regular) {
    const int *start = rows.start.data(), *index = rows.index.data();
    const double* value = rows.value.data();
    for (Index i = 0, count = rows.lines(); i < count; ++i) {
      double sum = out[i];
      for (int p = start[i]; p < start[i + 1]; ++p) {
        sum += value[p] * x[index[p]];
        keep_scalar(sum);
      }
      out[i] = sum;
    }
    return;
  }
  const int *row = columns.index.data(), *column = column_of.data();
  const double* value = columns.value.data();
  for (Index p = 0, count = columns.entries(); p < count; ++p)
    out[row[p]] += value[p] * x[column[p]];
}

// Calls visit(width, rows) for groups of up to four i with y[i] ≠ 0. Near a solution most are 0.
template <class Visitor>
void for_nonzero_rows(const double* y, Index size, Visitor visit) {
  constexpr Index kRun = 64;
  for (Index first = 0; first < size; first += kRun) {
    Index used[kRun], count = 0;
    for (Index i = first; i < std::min(first + kRun, size); ++i) {
      used[count] = i;
      count += y[i] != 0;
    }
    for (Index k = 0; k < count; k += 4)
      with_width(count - k, [&](auto width) { visit(width, used + k); });
  }
}

}  // namespace

DataMatrix::DataMatrix(Index rows, Index cols, Index nonzeros, bool symmetric)
    : rows_(rows),
      cols_(cols),
      nonzeros_(nonzeros),
      dense_(suits_dense(nonzeros, rows, cols)),
      symmetric_(symmetric) {}

void MatrixStatistics::add(const MatrixStatistics& other) {
  nonzeros += other.nonzeros;
  largest = std::max(largest, other.largest);
  row_norm = std::max(row_norm, other.row_norm);
  finite &= other.finite;
}

void MatrixStatistics::add_rows(const double* entries, Index rows, Index cols, double* copy) {
  // Short rows are scanned as one run, which vectorises better but gives a looser bound on ‖A‖∞.
  const Index run = cols < 100 ? rows * cols : cols;
  const Lanes zero = Lanes::all(0);
  Lanes counts = zero, most = zero;
  double most_sum = 0;
  for (Index first = 0; first < rows * cols; first += run) {
    Lanes sums = zero;
    // Adds up a few registers before it touches the totals, whose latency would set the pace.
    const auto take = [&](auto registers, Index k, auto... mask) {
      Lanes sum, count, size;
      for (int r = 0; r < registers; ++r) {
        const Lanes values = Lanes::load(entries + k + r * Lanes::size, mask...);
        if (copy) values.store(copy + k + r * Lanes::size, mask...);
        sum = r ? sum + values.abs() : values.abs();
        size = r ? size.max(values.abs()) : values.abs();
        count = r ? count + values.differs(zero) : values.differs(zero);
      }
      sums = sums + sum;
      most = most.max(size);
      counts = counts + count;
    };
    Index k = first;
    for (; k + 4 * Lanes::size <= first + run; k += 4 * Lanes::size)
      take(std::integral_constant<int, 4>{}, k);
    for_lanes(first + run - k, [&](Index i, auto... mask) {
      take(std::integral_constant<int, 1>{}, k + i, mask...);
    });
    most_sum = std::max(most_sum, sums.sum());
    finite &= std::isfinite(sums.sum());
  }
  double sizes[Lanes::size];
  most.store(sizes);
  const double max_abs = *std::max_element(sizes, sizes + Lanes::size);
  nonzeros += static_cast<Index>(counts.sum());
  largest = std::max(largest, max_abs);
  row_norm = std::max(row_norm, std::min(most_sum, cols * max_abs));
}

void DataMatrix::take_dense(Matrix transposed, const MatrixStatistics& survey) {
  transposed_ = std::move(transposed);
  nonzeros_ = survey.nonzeros;  // Scaling may have made some entries underflow to zero.
  largest_ = survey.largest;
  row_norm_ = survey.row_norm;
  longest_row_ = cols_;
}

void DataMatrix::measure_sparse() {
  largest_ = largest(ConstVectorView(by_row_.value.data(), nonzeros_));
  for (Index i = 0; i < rows_; ++i)
    longest_row_ = std::max<Index>(longest_row_, by_row_.start[i + 1] - by_row_.start[i]);
  row_norm_ = longest_row_ * largest_;
  has_regular_rows_ = is_regular(by_row_);
  has_regular_columns_ = is_regular(by_column_);
  if (row_of_entry_.empty()) row_of_entry_ = by_row_.line_numbers();
  if (column_of_entry_.empty()) column_of_entry_ = by_column_.line_numbers();
}

DataMatrix DataMatrix::from_rows(Sparse rows, bool symmetric) {
  DataMatrix result(rows.lines(), rows.extent, rows.entries(), symmetric);
  if (result.dense_) return from_transposed(expand(rows), symmetric);
  if (!symmetric) result.by_column_ = rows.transposed();
  result.by_row_ = std::move(rows);
  result.measure_sparse();
  return result;
}

DataMatrix DataMatrix::from_columns(Sparse columns) {
  DataMatrix result(columns.extent, columns.lines(), columns.entries(), false);
  if (result.dense_) return from_rows(columns.transposed(), false);
  result.by_row_ = columns.transposed();
  result.by_column_ = std::move(columns);
  result.measure_sparse();
  return result;
}

DataMatrix DataMatrix::from_transposed(Matrix transposed, bool symmetric) {
  const MatrixStatistics survey(transposed);
  return from_transposed(std::move(transposed), survey, symmetric);
}

DataMatrix DataMatrix::from_transposed(Matrix transposed, const MatrixStatistics& survey,
                                       bool symmetric) {
  DataMatrix result(transposed.cols(), transposed.rows(), survey.nonzeros, symmetric);
  if (!result.dense_) return from_rows(compress(transposed, survey.nonzeros), symmetric);
  result.take_dense(std::move(transposed), survey);
  return result;
}

DataMatrix DataMatrix::from_operator(SharedOperator products, bool symmetric) {
  DataMatrix result(products->rows(), products->cols(), 0, symmetric);
  result.norms_ = OperatorNorms(*products, symmetric);
  result.largest_ = largest(result.norms_.rows);
  if (result.largest_ == 0) return zero(result.rows_, result.cols_, symmetric);
  result.row_norm_ = result.norms_.spread * result.largest_;
  result.longest_row_ = kShortRowLength;
  result.nonzeros_ =
      kShortRowLength * std::max(result.rows_, result.cols_);  // for estimates of work
  result.operator_ = std::move(products);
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
  rows.start.resize(rows.extent + 1);
  rows.index.resize(rows.extent);
  rows.value.resize(rows.extent);
  int count = 0;
  for (int i = 0; i < rows.extent; ++i) {
    rows.index[count] = i;
    rows.value[count] = entries[i];
    rows.start[i + 1] = count += entries[i] != 0;
  }
  rows.index.resize(count);
  rows.value.resize(count);
  return from_rows(std::move(rows), true);
}

bool DataMatrix::is_diagonal() const {
  if (!dense_) return !operator_ && by_row_.index == row_of_entry_;
  return nonzeros_ <= rows_ && (transposed_.diagonal().array() != 0).count() == nonzeros_;
}

bool DataMatrix::same_pattern(const DataMatrix& other) const {
  if (this == &other) return true;
  if (operator_ || other.operator_) return false;
  if (rows_ != other.rows_ || cols_ != other.cols_ || nonzeros_ != other.nonzeros_) return false;
  if (!dense_) return by_row_.same_pattern(other.by_row_);
  return nonzeros_ == stored() ||
         ((transposed_.array() == 0) == (other.transposed_.array() == 0)).all();
}

bool DataMatrix::operator==(const DataMatrix& other) const {
  return same_pattern(other) &&
         (dense_ ? transposed_ == other.transposed_ : by_row_.value == other.by_row_.value);
}

void DataMatrix::times(const double* x, double* out, Monitor* monitor) const {
  assert(x != out || rows_ == 0);
  if (operator_) return operator_->apply(x, out, false);
  if (!dense_) {
    std::fill_n(out, rows_, 0.0);
    return add_sparse_product(by_row_, symmetric_ ? by_row_ : by_column_,
                              symmetric_ ? row_of_entry_ : column_of_entry_, has_regular_rows_, x,
                              out);
  }
  if (!symmetric_) return dense_times(transposed_, x, out, monitor);
  // Reading only a triangle halves the traffic, but cannot skip the zeros of x.
  if (2 * std::count(x, x + cols_, 0.0) >= cols_) return transposed_times(x, out);
  (rows_ < kLeastTriangle ? dense_times : symmetric_times)(transposed_, x, out, monitor);
}

void DataMatrix::times_both(const double* x, double* out, const double* y, double* transposed_out,
                            Monitor* monitor) const {
  if (dense_) return dense_times_both(transposed_, x, out, y, transposed_out, monitor);
  times(x, out);
  add_transposed_times(y, transposed_out);
}

void DataMatrix::transposed_times(const double* y, double* out) const {
  std::fill_n(out, cols_, 0.0);
  add_transposed_times(y, out);
}

void DataMatrix::add_transposed_times(const double* y, double* out) const {
  if (operator_) {
    Vector product(cols_);
    operator_->apply(y, product.data(), true);
    return void(VectorView(out, cols_) += product);
  }
  if (!dense_)
    return add_sparse_product(symmetric_ ? by_row_ : by_column_, by_row_, row_of_entry_,
                              symmetric_ ? has_regular_rows_ : has_regular_columns_, y, out);
  for_nonzero_rows(y, rows_, [&](auto width, const Index* rows) {
    add_columns<width>([&](int k) { return dense_row(rows[k]); }, [&](int k) { return y[rows[k]]; },
                       cols_, out);
  });
}

double DataMatrix::row_dot(Index i, const double* x) const {
  assert(i >= 0 && i < rows_);
  return dense_ ? dot(dense_row(i), x, cols_) : by_row_.dot(i, x);
}

double DataMatrix::row_magnitude(Index i, const double* x) const {
  assert(i >= 0 && i < rows_);
  if (dense_) return transposed_.col(i).cwiseProduct(ConstVectorView(x, cols_)).cwiseAbs().sum();
  double sum = 0;
  for_each_in_row(i, [&](Index j, double v) { sum += std::abs(v * x[j]); });
  return sum;
}

Vector DataMatrix::transposed_magnitudes(const Vector& y) const {
  assert(y.size() == rows_);
  Vector sums = Vector::Zero(cols_);
  add_transposed_magnitudes(y.data(), sums.data());
  return sums;
}

void DataMatrix::add_transposed_magnitudes(const double* y, double* out) const {
  if (operator_)
    return void(VectorView(out, cols_) +=
                norms_.spread * largest(ConstVectorView(y, rows_)) * norms_.columns);
  if (!dense_) return for_each([&](Index i, Index j, double v) { out[j] += std::abs(v * y[i]); });
  for_nonzero_rows(y, rows_, [&](auto width, const Index* rows) {
    const double* entries[width];
    Lanes sizes[width];
    for (int k = 0; k < width; ++k) {
      entries[k] = dense_row(rows[k]);
      sizes[k] = Lanes::all(std::abs(y[rows[k]]));
    }
    for_lanes(cols_, [&](Index j, auto... mask) {
      Lanes sum = Lanes::load(out + j, mask...);
      for (int k = 0; k < width; ++k)
        sum.add_product(Lanes::load(entries[k] + j, mask...).abs(), sizes[k]);
      sum.store(out + j, mask...);
    });
  });
}

void DataMatrix::add_row(Index i, double factor, double* out) const {
  assert(i >= 0 && i < rows_);
  if (dense_) return add_multiple(factor, dense_row(i), cols_, out);
  for_each_in_row(i, [&](Index j, double v) { out[j] += factor * v; });
}

void DataMatrix::copy_row(Index i, double* out) const {
  assert(i >= 0 && i < rows_);
  if (dense_) return void(std::copy_n(transposed_.data() + i * cols_, cols_, out));
  std::fill_n(out, cols_, 0.0);
  add_row(i, 1, out);
}

DataMatrix DataMatrix::transpose() const {
  return dense_ ? from_transposed(transposed_.transpose(), symmetric_) : from_columns(by_row_);
}

Vector DataMatrix::diagonal() const {
  if (operator_) return norms_.rows;
  if (dense_) return transposed_.diagonal();
  if (nonzeros_ == rows_ && is_diagonal()) return ConstVectorView(by_row_.value.data(), rows_);
  Vector result = Vector::Zero(rows_);
  for_each([&](Index i, Index j, double v) {
    if (i == j) result[i] = v;
  });
  return result;
}

Matrix DataMatrix::to_transposed() const {
  require_entries();
  return dense_ ? transposed_ : expand(by_row_);
}

Sparse DataMatrix::to_rows() const {
  require_entries();
  return dense_ ? compress(transposed_, nonzeros_) : by_row_;
}

DataMatrix DataMatrix::scaled(const double* row, const double* col) const {
  if (operator_) return from_operator(scaled_operator(operator_, row, col), symmetric_);
  DataMatrix result(rows_, cols_, nonzeros_, symmetric_);
  if (dense_) {
    Matrix copy = allocate(cols_, rows_, "a scaled copy of the matrix");
    const ConstVectorView across(col, cols_);
    for (Index i = 0; i < rows_; ++i)
      copy.col(i) = transposed_.col(i).cwiseProduct(row[i] * across);
    const MatrixStatistics survey(copy);
    result.take_dense(std::move(copy), survey);
  } else {
    require_memory(32.0 * nonzeros_, "a scaled copy of the matrix");
    result = *this;
    scale_lines(result.by_row_, row_of_entry_, row, col);
    scale_lines(result.by_column_, column_of_entry_, col, row);
    result.measure_sparse();
  }
  return result;
}

void DataMatrix::update_max_norms(const double* row, const double* col, double* row_max,
                                  double* col_max) const {
  if (operator_) {
    const SharedOperator M = scaled_operator(operator_, row, col);
    VectorView columns(col_max, cols_), rows(row_max, rows_);
    columns = columns.cwiseMax(estimate_row_norms(*M, true));
    if (!symmetric_) rows = rows.cwiseMax(estimate_row_norms(*M, false));
    return;
  }
  if (!dense_) {
    return for_each([&](Index i, Index j, double v) {
      const double size = std::abs(v) * row[i] * col[j];
      col_max[j] = std::max(col_max[j], size);
      if (!symmetric_) row_max[i] = std::max(row_max[i], size);
    });
  }
  for (Index i = 0; i < rows_; ++i) {
    const double *entries = dense_row(i), factor = row[i];
    double max_abs = 0;
#pragma omp simd reduction(max : max_abs)
    for (Index j = 0; j < cols_; ++j) {
      const double size = std::abs(entries[j]) * factor * col[j];
      max_abs = size > max_abs ? size : max_abs;
      col_max[j] = size > col_max[j] ? size : col_max[j];
    }
    row_max[i] = std::max(row_max[i], max_abs);
  }
}

DataMatrix DataMatrix::plus_diagonal(const Vector& entries) const {
  assert(rows_ == cols_ && entries.size() == rows_);
  if (dense_) {
    Matrix sum = transposed_;
    sum.diagonal() += entries;
    return from_transposed(std::move(sum), symmetric_);
  }
  const Vector sums = diagonal() + entries;
  Sparse rows;
  rows.extent = cols_;
  rows.reserve(rows_, nonzeros_ + rows_);
  for (Index i = 0; i < rows_; ++i) {
    for_each_in_row(i, [&](Index j, double v) { j < i ? rows.push(j, v) : void(); });
    if (sums[i] != 0) rows.push(i, sums[i]);
    for_each_in_row(i, [&](Index j, double v) { j > i ? rows.push(j, v) : void(); });
    rows.end_line();
  }
  return from_rows(std::move(rows), symmetric_);
}

OperatorProduct::OperatorProduct(const DataMatrix& M, bool transposed, const double* v)
    : exists_(M.is_operator()) {
  if (!exists_) return;
  value.resize(transposed ? M.cols() : M.rows());
  M.products()->apply(v, value.data(), transposed);
  const double size = largest(ConstVectorView(v, transposed ? M.rows() : M.cols()));
  magnitude = M.norms().spread * size * (transposed ? M.norms().columns : M.norms().rows);
}

SharedMatrix stack(const SharedMatrix& top, const SharedMatrix& bottom) {
  assert(top->cols() == bottom->cols());
  if (bottom->rows() == 0) return top;
  if (top->rows() == 0) return bottom;
  require_countable(top->nonzeros() + bottom->nonzeros(), "nonzero entries");
  Sparse rows = top->to_rows();
  for (Index i = 0; i < bottom->rows(); ++i) {
    bottom->for_each_in_row(i, [&](Index j, double v) { rows.push(j, v); });
    rows.end_line();
  }
  return make_shared_matrix(DataMatrix::from_rows(std::move(rows), false));
}

SharedMatrix scaled(const SharedMatrix& matrix, const double* row, const double* col) {
  const auto ones = [](const double* v, Index size) {
    return std::count(v, v + size, 1.0) == size;
  };
  if (matrix->nonzeros() == 0 || (ones(row, matrix->rows()) && ones(col, matrix->cols())))
    return matrix;
  return make_shared_matrix(matrix->scaled(row, col));
}

}  // namespace lagrangian
