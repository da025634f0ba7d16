#include "core/validate.hpp"

#include "core/errors.hpp"
#include "core/machine.hpp"
#include "core/threads.hpp"

namespace lagrangian {
namespace {

using Layout = SparseLayout;

// Estimated working memory of a solve, for each row and each column.
constexpr double kBytesPerLine = 200;
// A dense matrix is copied in bands of about this many entries, by at most this many tasks.
constexpr Index kCopiedEntries = 1 << 13, kCopyParts = 16;

[[noreturn]] void refuse_structure(const char* name, const std::string& fault) {
  throw InputError(std::string(name) + " is a malformed sparse matrix: " + fault);
}

std::string describe_index(const char* array, Index k, Index value) {
  return std::string(array) + "[" + std::to_string(k) + "] = " + std::to_string(value);
}

int checked_index(const char* name, const char* array, const IndexArray& indices, Index k,
                  Index bound) {
  const Index i = indices[k];
  if (i < 0 || i >= bound)
    refuse_structure(name,
                     describe_index(array, k, i) + " is outside 0.." + std::to_string(bound - 1));
  return static_cast<int>(i);
}

Sparse read_compressed(const char* name, const SparseArrays& source, Index lines, Index extent) {
  const IndexArray& start = source.first;
  if (start.size != lines + 1)
    refuse_structure(name, "indptr has " + std::to_string(start.size) + " entries, not " +
                               std::to_string(lines + 1));
  if (start[0] != 0) refuse_structure(name, describe_index("indptr", 0, start[0]) + " is not 0");
  const Index stored = std::min(source.second.size, source.values.size);
  require_countable(stored, "stored entries");
  Sparse result;
  result.extent = extent;
  result.start.resize(lines + 1);
  for (Index k = 1; k <= lines; ++k) {
    const Index end = start[k];
    if (end < result.start[k - 1])
      refuse_structure(name, describe_index("indptr", k, end) + " is below the entry before it");
    if (end > stored)
      refuse_structure(name, describe_index("indptr", k, end) + " is beyond the " +
                                 std::to_string(stored) + " entries of indices and data");
    result.start[k] = static_cast<int>(end);
  }
  const Index entries = result.start.back();
  result.index.resize(entries);
  result.value.resize(entries);
  for (Index p = 0; p < entries; ++p) {
    result.index[p] = checked_index(name, "indices", source.second, p, extent);
    result.value[p] = source.values[p];
  }
  return result;
}

Sparse read_coordinates(const char* name, const SparseArrays& source) {
  const Index entries = source.values.size;
  if (source.first.size != entries || source.second.size != entries)
    refuse_structure(name, "row, col and data differ in length");
  require_countable(entries, "stored entries");
  // Give each entry a line of its own. Transposing then bucket-sorts the entries by row, and leaves
  // each entry's original position as its index.
  Sparse singles;
  singles.extent = source.rows;
  singles.reserve(entries, entries);
  for (Index p = 0; p < entries; ++p) {
    singles.push(checked_index(name, "row", source.first, p, source.rows), source.values[p]);
    singles.end_line();
  }
  Sparse rows = singles.transposed();
  rows.extent = source.cols;
  for (int& p : rows.index) p = checked_index(name, "col", source.second, p, source.cols);
  return rows;
}

bool has_sorted_indices(const Sparse& lines) {
  for (Index k = 0; k < lines.lines(); ++k)
    for (int p = lines.start[k] + 1; p < lines.start[k + 1]; ++p)
      if (lines.index[p] < lines.index[p - 1]) return false;
  return true;
}

// The columns (CSC) or rows (CSR, COO), with indices sorted, duplicates summed and zeros dropped.
Sparse canonical_lines(const char* name, const SparseArrays& source) {
  require_countable(std::max(source.rows, source.cols), "rows or columns");
  // A huge shape with few entries is cheap to pass in, but every method needs O(m + n) memory.
  require_memory(kBytesPerLine * (source.rows + source.cols), "a problem of this shape");
  const bool columns = source.layout == Layout::csc;
  Sparse lines = source.layout == Layout::coo ? read_coordinates(name, source)
                 : columns ? read_compressed(name, source, source.cols, source.rows)
                           : read_compressed(name, source, source.rows, source.cols);
  if (!has_sorted_indices(lines)) lines = lines.transposed().transposed();
  int kept = 0;
  for (int k = 0, p = 0; k < lines.lines(); ++k) {
    for (const int end = lines.start[k + 1]; p < end;) {
      const int i = lines.index[p];
      double sum = lines.value[p++];
      while (p < end && lines.index[p] == i) sum += lines.value[p++];
      if (!std::isfinite(sum))
        throw_not_finite(describe(name, columns ? i : k, columns ? k : i, sum));
      lines.index[kept] = i;
      lines.value[kept] = sum;
      kept += sum != 0;
    }
    lines.start[k + 1] = kept;
  }
  lines.index.resize(kept);
  lines.value.resize(kept);
  return lines;
}

// `absent` is -inf for lower bounds and +inf for upper ones.
void copy_bounds(const char* name, const StridedVector& source, double absent, double* out) {
  const double side = absent > 0 ? 1 : -1;
  Index faults = 0;
  const auto take = [&](auto entry) {
    for (Index i = 0, size = source.size; i < size; ++i) {
      const double bound = entry(i);
      faults += !(side * bound > -kAbsentBound);
      out[i] = side * bound < kAbsentBound ? bound : absent;
    }
  };
  if (source.stride == 1)
    take([data = source.data](Index i) { return data[i]; });
  else
    take([source](Index i) { return source[i]; });
  for (Index i = 0; faults && i < source.size; ++i) {
    const double bound = source[i];
    if (side * bound > -kAbsentBound) continue;
    if (std::isnan(bound)) throw InputError(describe(name, i, bound) + " is not a number");
    throw InputError(describe(name, i, bound) + " can never be met; an absent " +
                     (absent < 0 ? "lower" : "upper") + " bound is " + describe(absent) +
                     " or None");
  }
}

void require_ordered(const char* lower_name, const double* lower, const char* upper_name,
                     const double* upper, Index size) {
  for (Index i = 0; i < size; ++i)
    if (lower[i] > upper[i])
      throw InputError(describe(lower_name, i, lower[i]) + " is above " +
                       describe(upper_name, i, upper[i]));
}

}  // namespace

void throw_not_finite(const std::string& entry) { throw InputError(entry + " is not finite"); }

void copy_finite(const char* name, const StridedVector& source, double* out) {
  for (Index i = 0; i < source.size; ++i) {
    out[i] = source[i];
    if (!std::isfinite(out[i])) throw_not_finite(describe(name, i, out[i]));
  }
}

void validate_box(const BoxSource& s, Index n, Index m, Box& box) {
  for (Vector* bounds : {&box.lower, &box.upper}) {
    if (bounds->size() == 0) bounds->resize(n + m);
    if (bounds->size() != n + m) bounds->conservativeResize(n + m);
  }
  double *lower = box.lower.data(), *upper = box.upper.data();
  if (s.lb) copy_bounds("lb", *s.lb, -kInfinity, lower);
  if (s.ub) copy_bounds("ub", *s.ub, kInfinity, upper);
  if (s.l) copy_bounds("l", *s.l, -kInfinity, lower + n);
  if (s.u) copy_bounds("u", *s.u, kInfinity, upper + n);
  if (s.lb || s.ub) require_ordered("lb", lower, "ub", upper, n);
  if (s.l || s.u) require_ordered("l", lower + n, "u", upper + n, m);
}

// Each block is surveyed as soon as it is copied, while it is in the cache.
Matrix copy_transposed(const StridedMatrix& source, MatrixStatistics& survey, Monitor& monitor) {
  const Index rows = source.rows, cols = source.cols;
  Matrix copy = allocate(cols, rows, "a copy of the matrix");
  const Index least_band = source.col_stride == 1 ? 1 : 16;
  const Index band = std::max(least_band, kCopiedEntries / std::max<Index>(cols, 1));
  const Index bands = (rows + band - 1) / band, parts = std::min(bands, kCopyParts);
  MatrixStatistics surveys[kCopyParts];
  for_parts(parts, 2 * kFlopsPerEntryRead * rows * cols, &monitor, [&](Index part) {
    for (Index k = bands * part / parts; k < bands * (part + 1) / parts; ++k) {
      const Index height = std::min(band, rows - k * band);
      const Block target = block_of(copy).columns(k * band, height);
      const StridedMatrix block = source.part(k * band, 0, height, cols);
      if (block.col_stride == 1 && (height == 1 || block.row_stride == cols)) {
        surveys[part].add_rows(block.data, height, cols, target.data);
      } else {
        copy_block(block.transposed(), target);
        surveys[part].add_rows(target.data, height, cols);
      }
    }
  });
  for (Index part = 0; part < parts; ++part) survey.add(surveys[part]);
  return copy;
}

void require_finite(const char* name, const Matrix& transposed, const MatrixStatistics& survey) {
  for (Index i = 0; !survey.finite && i < transposed.cols(); ++i)
    for (Index j = 0; j < transposed.rows(); ++j)
      if (!std::isfinite(transposed(j, i)))
        throw_not_finite(describe(name, i, j, transposed(j, i)));
}

StridedMatrix finite_view(const char* name, const MatrixSource& source, Matrix& copy) {
  if (const auto* dense = std::get_if<StridedMatrix>(&source)) {
    const StridedMatrix lines = dense->col_stride == 1 ? *dense : dense->transposed();
    const Index count = lines.row_stride == 0 ? std::min<Index>(lines.rows, 1) : lines.rows;
    bool finite = lines.col_stride == 1;
    for (Index i = 0; finite && i < count; ++i)
      finite = all_finite(ConstVectorView(lines.data + i * lines.row_stride, lines.cols));
    if (finite) return *dense;
  }
  copy = validated_matrix(name, source).to_transposed();
  return view_of(copy).transposed();
}

Sparse validated_rows(const char* name, const SparseArrays& source) {
  Sparse lines = canonical_lines(name, source);
  if (source.layout == Layout::csc) return lines.transposed();
  return lines;
}

Sparse validated_columns(const char* name, const SparseArrays& source) {
  Sparse lines = canonical_lines(name, source);
  if (source.layout == Layout::csc) return lines;
  return lines.transposed();
}

SharedMatrix with_entries(const SharedMatrix& matrix, bool symmetric, Monitor& monitor) {
  if (!matrix->is_operator()) return matrix;
  const bool by_rows = matrix->rows() < matrix->cols();
  Sparse lines;
  Vector line(std::max(matrix->rows(), matrix->cols())),
      unit = Vector::Zero(std::min(matrix->rows(), matrix->cols()));
  for (Index k = 0; k < unit.size(); ++k) {
    monitor.checkpoint();
    unit[k] = 1;
    matrix->products()->apply(unit.data(), line.data(), by_rows);
    unit[k] = 0;
    require_countable(lines.entries() + line.size(), "nonzero entries in the operator");
    for (Index i = 0; i < line.size(); ++i)
      if (line[i] != 0) lines.push(i, line[i]);
    lines.end_line();
  }
  const SparseArrays arrays{by_rows ? SparseLayout::csr : SparseLayout::csc,
                            matrix->rows(),
                            matrix->cols(),
                            {lines.start.data(), length(lines.start), false},
                            {lines.index.data(), lines.entries(), false},
                            {lines.value.data(), lines.entries(), 1}};
  return make_shared_matrix(symmetric ? validated_symmetric("P", arrays, Triangle::averaged)
                                      : validated_matrix("A", arrays));
}

DataMatrix validated_matrix(const char* name, const MatrixSource& source, int threads) {
  if (const auto* sparse = std::get_if<SparseArrays>(&source)) {
    if (sparse->layout == Layout::csc)
      return DataMatrix::from_columns(canonical_lines(name, *sparse));
    return DataMatrix::from_rows(canonical_lines(name, *sparse), false);
  }
  Monitor monitor(Limits::of_threads(threads));
  MatrixStatistics survey;
  Matrix transposed = copy_transposed(std::get<StridedMatrix>(source), survey, monitor);
  require_finite(name, transposed, survey);
  return DataMatrix::from_transposed(std::move(transposed), survey, false);
}

}  // namespace lagrangian
