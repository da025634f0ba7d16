#include "fit/design.hpp"

#include "core/errors.hpp"
#include "core/lanes.hpp"
#include "core/machine.hpp"
#include "core/threads.hpp"

namespace lagrangian {
namespace {

// Rows are processed in blocks of about this many entries, so that a block read for Xw is still in
// the cache for X'r.
constexpr Index kRowBlockEntries = 1 << 15;
// The rows are partitioned into slices for the threads, each with its own partial sum of X'r. A
// slice has at least `kSliceEntries` entries and `kSliceRows` rows, or `kSliceColumnLength` rows if
// X is column-major, so that its contiguous reads stay long.
constexpr Index kSliceEntries = 1 << 20, kMostSlices = 16, kSliceRows = 64,
                kSliceColumnLength = 4096;
// A pass over X is memory-bound: reading an entry takes as long as this many flops.
constexpr double kFlopsPerEntry = 20;

Features support_of(const Vector& w) {
  Features support;
  for (int j = 0; j + 1 < w.size(); ++j)
    if (w[j] != 0) support.push_back(j);
  return support;
}

// out[k] += line(k) · x, for k below `lines`.
template <class Line>
void add_dots(Index lines, Line line, const double* x, Index count, double* out) {
  for (Index k = 0; k < lines; k += 4)
    with_width(lines - k, [&](auto width) {
      double dots[4];
      dot_columns<width>([&](int a) { return line(k + a); }, x, count, dots);
      for (int a = 0; a < width; ++a) out[k + a] += dots[a];
    });
}

}  // namespace

Design::Design(const MatrixSource& source, bool copy) {
  if (const auto* sparse = std::get_if<SparseArrays>(&source)) {
    columns_ = validated_columns("X", *sparse);
    rows_ = sparse->rows;
    cols_ = sparse->cols;
    return;
  }
  const StridedMatrix& X = std::get<StridedMatrix>(source);
  rows_ = X.rows;
  cols_ = X.cols;
  require_countable(std::max(rows_, cols_) + 1, "rows or columns");
  const bool by_column = X.row_stride == 1 && X.col_stride == rows_;
  if (rows_ == 0 || cols_ == 0) {
    columns_.extent = rows_;
    columns_.start.assign(cols_ + 1, 0);
  } else if (!copy && (by_column || (X.col_stride == 1 && X.row_stride == cols_))) {
    data_ = X.data;
    by_row_ = !by_column;
  } else {
    owned_ = allocate(X.cols, X.rows, "a copy of the matrix");
    copy_block(X.transposed(), block_of(owned_));
    data_ = owned_.data();
  }
}

Design::Design(const Design& other, const Vector& shift)
    : rows_(other.rows_), cols_(other.cols_), by_row_(other.by_row_) {
  if (other.data_) {
    owned_ = allocate(by_row_ ? cols_ : rows_, by_row_ ? rows_ : cols_, "a centred copy of X");
    const Eigen::Map<const Matrix> given(other.data_, owned_.rows(), owned_.cols());
    if (by_row_)
      owned_ = given.colwise() - shift;
    else
      owned_ = given.rowwise() - shift.transpose();
    data_ = owned_.data();
    return;
  }
  const Sparse& given = other.columns_;
  require_countable(given.entries() + rows_ * (shift.array() != 0).count(), "stored entries");
  columns_.extent = rows_;
  for (Index j = 0; j < cols_; ++j) {
    int p = given.start[j];
    const int end = given.start[j + 1];
    for (Index i = 0; shift[j] != 0 && i < rows_; ++i)
      columns_.push(i, (p < end && given.index[p] == i ? given.value[p++] : 0) - shift[j]);
    for (; p < end; ++p) columns_.push(given.index[p], given.value[p]);
    columns_.end_line();
  }
}

void Design::scale_columns(const Vector& factors) {
  if (data_ && by_row_) owned_.array().colwise() *= factors.array();
  if (data_ && !by_row_) owned_.array().rowwise() *= factors.array().transpose();
  for (Index j = 0; !data_ && j < cols_; ++j)
    for (int p = columns_.start[j]; p < columns_.start[j + 1]; ++p) columns_.value[p] *= factors[j];
}

void Design::moments(const Vector& weights, Vector& sums, Vector& squares) const {
  sums.setZero(cols_);
  squares.setZero(cols_);
  double *sum = sums.data(), *square = squares.data();
  const double* weight = weights.data();
  for (Index i = 0; data_ && by_row_ && i < rows_; i += 4)
    with_width(rows_ - i, [&](auto width) {
      for_lanes(cols_, [&](Index j, auto... mask) {
        Lanes first = Lanes::load(sum + j, mask...), second = Lanes::load(square + j, mask...);
        for (int k = 0; k < width; ++k) {
          const Lanes x = Lanes::load(data_ + (i + k) * cols_ + j, mask...);
          const Lanes w = Lanes::all(weight[i + k]);
          first.add_product(w, x);
          second.add_product(w * x, x);
        }
        first.store(sum + j, mask...);
        second.store(square + j, mask...);
      });
    });
  for (Index j = 0; data_ && !by_row_ && j < cols_; ++j) {
    Lanes first = Lanes::all(0), second = first;
    for_lanes(rows_, [&](Index i, auto... mask) {
      const Lanes x = Lanes::load(data_ + j * rows_ + i, mask...);
      const Lanes w = Lanes::load(weight + i, mask...);
      first.add_product(w, x);
      second.add_product(w * x, x);
    });
    sum[j] = first.sum();
    square[j] = second.sum();
  }
  for (Index j = 0; !data_ && j < cols_; ++j)
    for (int p = columns_.start[j]; p < columns_.start[j + 1]; ++p) {
      const double term = weight[columns_.index[p]] * columns_.value[p];
      sum[j] += term;
      square[j] += term * columns_.value[p];
    }
  for (Index j = 0; j < cols_; ++j) {
    if (std::isfinite(square[j])) continue;
    for (Index i = 0; data_ && i < rows_; ++i)
      if (!std::isfinite(at(i, j))) throw_not_finite(describe("X", i, j, at(i, j)));
    throw InputError("column " + std::to_string(j) + " of X is too large to square; rescale it");
  }
}

Index Design::slices() const {
  if (!data_) return 1;
  const Index most =
      std::min(stored() / kSliceEntries, rows_ / (by_row_ ? kSliceRows : kSliceColumnLength));
  return std::clamp<Index>(most, 1, kMostSlices);
}

// Calls body(slice, first row, number of rows) on each block of rows, the slices in parallel.
void Design::for_each_row_block(Monitor& monitor,
                                const std::function<void(Index, Index, Index)>& body) const {
  const Index count = slices();
  const Index block_rows = data_ && by_row_ ? 4 * (1 + kRowBlockEntries / (4 * cols_)) : rows_;
  parallel_for(count, workers_for(kFlopsPerEntry * stored(), monitor), monitor, [&](Index k, int) {
    for (Index first = rows_ * k / count, end = rows_ * (k + 1) / count; first < end;
         first += block_rows)
      body(k, first, std::min(block_rows, end - first));
  });
}

void Design::times(const Vector& w, const Features& support, Index first, Index count,
                   double* image) const {
  std::fill_n(image, count, w[cols_]);
  if (!data_) {
    for (int j : support)
      for (int p = columns_.start[j]; p < columns_.start[j + 1]; ++p)
        image[columns_.index[p]] += w[j] * columns_.value[p];
  } else if (!by_row_) {
    add_columns(
        length(support), [&](Index k) { return data_ + support[k] * rows_ + first; },
        [&](Index k) { return w[support[k]]; }, count, image);
  } else if (16 * length(support) < cols_) {
    for (Index i = 0; i < count; ++i)
      for (int j : support) image[i] += w[j] * data_[(first + i) * cols_ + j];
  } else {
    add_dots(count, [&](Index i) { return data_ + (first + i) * cols_; }, w.data(), cols_, image);
  }
}

void Design::add_transposed_times(const double* response, Index first, Index count,
                                  double* out) const {
  out[cols_] += ConstVectorView(response, count).sum();
  if (!data_) {
    for (Index j = 0; j < cols_; ++j) {
      const int p = columns_.start[j];
      out[j] += indexed_dot(columns_.value.data() + p, columns_.index.data() + p,
                            columns_.start[j + 1] - p, response);
    }
  } else if (!by_row_) {
    add_dots(cols_, [&](Index j) { return data_ + j * rows_ + first; }, response, count, out);
  } else {
    add_columns(
        count, [&](Index i) { return data_ + (first + i) * cols_; },
        [&](Index i) { return response[i]; }, cols_, out);
  }
}

void Design::times(const Vector& w, Vector& image, Monitor& monitor) const {
  const Features support = support_of(w);
  image.resize(rows_);
  for_each_row_block(monitor, [&](Index, Index first, Index count) {
    times(w, support, first, count, image.data() + first);
  });
}

Vector Design::times_and_transposed_times(const Vector& w, Vector& image, const Respond& respond,
                                          const Vector& response, Monitor& monitor) const {
  const Features support = support_of(w);
  image.resize(rows_);
  std::vector<Vector> sums(slices(), Vector::Zero(cols_ + 1));
  for_each_row_block(monitor, [&](Index slice, Index first, Index count) {
    times(w, support, first, count, image.data() + first);
    respond(first, count);
    add_transposed_times(response.data() + first, first, count, sums[slice].data());
  });
  for (Index k = 1; k < length(sums); ++k) sums[0] += sums[k];
  return std::move(sums[0]);
}

void Design::gather(const Features& features, const int* samples, Block out) const {
  // The column of ones comes last, if at all.
  const Index count = length(features) - (!features.empty() && features.back() == cols_);
  if (by_row_) {
    for (Index k = 0; k < out.cols; ++k) {
      const double* row = data_ + samples[k] * cols_;
      for (Index a = 0; a < count; ++a) out.column(k)[a] = row[features[a]];
    }
  } else {
    constexpr Index kTile = 8;  // a cache line of the result
    for (Index first = 0; first < count; first += kTile)
      for (Index k = 0; k < out.cols; ++k)
        for (Index a = first; a < std::min(first + kTile, count); ++a)
          out.column(k)[a] = data_[features[a] * rows_ + samples[k]];
  }
  for (Index k = 0; count < length(features) && k < out.cols; ++k) out.column(k)[count] = 1;
}

Sparse Design::scaled_columns(const Features& features, const Vector& scale) const {
  Index entries = 0;
  for (int j : features) entries += j < cols_ ? columns_.start[j + 1] - columns_.start[j] : rows_;
  require_countable(entries, "stored entries");
  Sparse lines;
  lines.extent = rows_;
  lines.reserve(length(features), entries);
  const auto push = [&](Index i, double v) {
    scale[i] != 0 ? lines.push(i, scale[i] * v) : void();
  };
  for (int j : features) {
    if (j < cols_)
      for (int p = columns_.start[j]; p < columns_.start[j + 1]; ++p)
        push(columns_.index[p], columns_.value[p]);
    for (Index i = 0; j == cols_ && i < rows_; ++i) push(i, 1);
    lines.end_line();
  }
  return lines;
}

}  // namespace lagrangian
