// Validation of symmetric matrices: one triangle is mirrored, or the two are compared and averaged.
#include <cstring>

#include "core/errors.hpp"
#include "core/threads.hpp"
#include "core/validate.hpp"

namespace lagrangian {
namespace {

// The largest |M_ij - M_ji| accepted, relative to max(√|M_ii M_jj|, |M_ij|). It is loose enough for
// products formed in single precision.
constexpr double kSymmetryTolerance = 1e-6;
// Where M_ii M_jj = 0 gives no scale, this fraction of the largest diagonal entry is also accepted.
constexpr double kSymmetryNoise = 1e-14;

class Averager {
 public:
  Averager(const char* name, const Vector& diagonal, Triangle triangle)
      : name_(name),
        strict_(triangle == Triangle::whole),
        sqrt_diagonal_(diagonal.cwiseAbs().cwiseSqrt()),
        noise_(kSymmetryNoise * largest(diagonal)) {}

  // The mean of a = M[i, j] and b = M[j, i]. For `Triangle::whole`, throws if they differ too much.
  double operator()(Index i, Index j, double a, double b) const {
    if (a == b) return a;
    const double diagonal_scale = sqrt_diagonal_[i] * sqrt_diagonal_[j];
    const double allowed = kSymmetryTolerance * std::max(diagonal_scale, std::abs(a)) +
                           (diagonal_scale == 0 ? noise_ : 0);
    if (strict_ && std::abs(a - b) > allowed) refuse(i, j, a, b);
    return 0.5 * a + 0.5 * b;
  }

 private:
  [[noreturn]] void refuse(Index i, Index j, double a, double b) const {
    const std::string name = name_;
    throw InputError(name + " is not symmetric: " + describe(name_, i, j, a) + " but " +
                     describe(name_, j, i, b) + ". If it holds one triangle, pass " +
                     "triangle=\"upper\" or triangle=\"lower\"; otherwise pass (" + name + " + " +
                     name + ".T) / 2");
  }

  const char* name_;
  bool strict_;
  Vector sqrt_diagonal_;
  double noise_;
};

// visit(i, j) for each i < j below n, in tiles so that (j, i) is in the cache too.
template <class Visitor>
void for_each_pair(Index n, Visitor visit) {
  constexpr Index kTile = 64;
  for (Index first = 0; first < n; first += kTile)
    for (Index j = first; j < n; ++j)
      for (Index i = first, end = std::min(first + kTile, j); i < end; ++i) visit(i, j);
}

// Compares each tile on or below the diagonal with a transposed copy of its mirror image.
bool is_exactly_symmetric(const Matrix& T, Monitor& monitor) {
  constexpr Index kHeight = 128, kWidth = 8;
  const Index n = T.rows();
  std::atomic<bool> is_symmetric{true};
  for_parts((n + kHeight - 1) / kHeight, kFlopsPerEntryRead * n * n, &monitor, [&](Index band) {
    const Index end = std::min((band + 1) * kHeight, n);
    double mirror[kWidth * kHeight];
    for (Index j = 0; j < end && is_symmetric; j += kWidth) {
      const Index i = std::max(j, band * kHeight), height = end - i,
                  width = std::min(kWidth, n - j);
      copy_thin(view_of(T).part(j, i, width, height).transposed(),
                Block{mirror, height, width, kHeight});
      for (Index k = 0; k < width; ++k)
        if (std::memcmp(&T(i, j + k), mirror + k * kHeight, height * sizeof(double)))
          is_symmetric = false;
    }
  });
  return is_symmetric;
}

DataMatrix symmetric_dense(const char* name, const StridedMatrix& source, Triangle triangle,
                           int threads) {
  Monitor monitor(Limits::of_threads(threads));
  MatrixStatistics survey;
  Matrix T = copy_transposed(source, survey, monitor);
  const Index n = T.rows();
  double* t = T.data();  // M[i, j] is t[i * n + j]
  if (triangle == Triangle::upper)
    for_each_pair(n, [=](Index i, Index j) { t[j * n + i] = t[i * n + j]; });
  if (triangle == Triangle::lower)
    for_each_pair(n, [=](Index i, Index j) { t[i * n + j] = t[j * n + i]; });
  const bool mirrored = triangle == Triangle::upper || triangle == Triangle::lower;
  if (mirrored) survey = MatrixStatistics(T);
  require_finite(name, T, survey);
  if (mirrored || is_exactly_symmetric(T, monitor))
    return DataMatrix::from_transposed(std::move(T), survey, true);
  const Averager average(name, T.diagonal(), triangle);
  for_each_pair(n, [&](Index i, Index j) {
    t[i * n + j] = t[j * n + i] = average(i, j, t[i * n + j], t[j * n + i]);
  });
  return DataMatrix::from_transposed(std::move(T), true);
}

Sparse symmetric_sparse(const char* name, const SparseArrays& source, Triangle triangle) {
  Sparse rows = validated_rows(name, source);
  const Sparse columns = rows.transposed();
  if (rows.same_pattern(columns) && rows.value == columns.value) return rows;
  const int n = static_cast<int>(rows.extent);
  Vector diagonal = Vector::Zero(n);
  for (int i = 0; i < n; ++i)
    for (int p = rows.start[i]; p < rows.start[i + 1]; ++p)
      if (rows.index[p] == i) diagonal[i] = rows.value[p];
  const Averager average(name, diagonal, triangle);
  Sparse result;
  result.extent = n;
  for (int i = 0; i < n; ++i) {
    for (int p = rows.start[i], r = columns.start[i];;) {
      const int in_row = p < rows.start[i + 1] ? rows.index[p] : n;
      const int in_column = r < columns.start[i + 1] ? columns.index[r] : n;
      const int j = std::min(in_row, in_column);
      if (j == n) break;
      const double a = in_row == j ? rows.value[p++] : 0;
      const double b = in_column == j ? columns.value[r++] : 0;
      const double upper = i < j ? a : b, lower = i < j ? b : a;
      const double v = triangle == Triangle::upper   ? upper
                       : triangle == Triangle::lower ? lower
                                                     : average(i, j, a, b);
      if (v != 0) result.push(j, v);
    }
    result.end_line();
  }
  return result;
}

}  // namespace

DataMatrix validated_symmetric(const char* name, const MatrixSource& source, Triangle triangle,
                               int threads) {
  if (const auto* sparse = std::get_if<SparseArrays>(&source))
    return DataMatrix::from_rows(symmetric_sparse(name, *sparse, triangle), true);
  return symmetric_dense(name, std::get<StridedMatrix>(source), triangle, threads);
}

}  // namespace lagrangian
