#include "linalg/products.hpp"

#include "core/lanes.hpp"
#include "core/machine.hpp"
#include "linalg/dense/kernels.hpp"

namespace lagrangian {
namespace {

constexpr int kMinPowerSteps = 15, kMaxPowerSteps = 200;

Matrix gram_of(Strided<double> rows, Monitor& monitor) {
  Matrix G = allocate(rows.rows, rows.rows, "a Gram matrix");
  G.setZero();
  add_weighted_gram(block_of(G), rows, nullptr, monitor);
  mirror_lower(block_of(G));
  return G;
}

}  // namespace

Matrix gram_of_rows(const Matrix& M, Monitor& monitor) { return gram_of(view_of(M), monitor); }

Matrix gram_of_columns(const Matrix& M, Monitor& monitor) {
  return gram_of(view_of(M).transposed(), monitor);
}

void add_times_rows(Block out, double factor, const DataMatrix& M, bool transposed, ConstBlock X,
                    Monitor& monitor) {
  assert(out.rows == X.rows && X.cols == (transposed ? M.rows() : M.cols()));
  if (M.is_dense()) {
    const Strided<double> Mt = view_of(M.transposed());
    return add_product(out, Product<double>{factor, X.view(), transposed ? Mt : Mt.transposed()},
                       Part::whole, monitor);
  }
  M.for_each([&](Index i, Index j, double v) {
    add_multiple(factor * v, X.column(transposed ? i : j), X.rows, out.column(transposed ? j : i));
  });
}

SharedMatrix assemble(Index rows, Index cols, bool symmetric,
                      std::initializer_list<PlacedBlock> blocks) {
  Index entries = 0;
  for (const PlacedBlock& block : blocks) entries += block.matrix.nonzeros();
  require_countable(entries + rows + cols, "nonzero entries");
  Sparse lines;
  lines.extent = cols;
  lines.reserve(rows, entries);
  for (Index i = 0; i < rows; ++i) {
    for (const PlacedBlock& block : blocks)
      if (i >= block.row && i < block.row + block.matrix.rows())
        block.matrix.for_each_in_row(i - block.row,
                                     [&](Index j, double v) { lines.push(block.column + j, v); });
    lines.end_line();
  }
  return make_shared_matrix(DataMatrix::from_rows(std::move(lines), symmetric));
}

Vector squared_column_norms(const DataMatrix& A) {
  Vector squares = Vector::Zero(A.cols());
  if (!A.is_dense()) A.for_each([&](Index, Index j, double v) { squares[j] += v * v; });
  for (Index i = 0; A.is_dense() && i < A.rows(); ++i) squares += A.transposed().col(i).cwiseAbs2();
  return squares;
}

bool has_orthogonal_columns(const DataMatrix& A, const Vector& squares) {
  assert(squares.size() == A.cols());
  const Array norms = (squares.array() > 0).select(squares.array().sqrt(), 1.0);
  const Vector x = probe_vector(A.cols()).array() / norms;
  Vector image(A.rows()), back(A.cols());
  A.times(x.data(), image.data());
  A.transposed_times(image.data(), back.data());
  return ((back - squares.cwiseProduct(x)).array().abs() <= 1e-13 * norms).all();
}

double squared_norm(const DataMatrix& A, const Vector& scale, Monitor& monitor) {
  assert(scale.size() == A.cols());
  Vector x = probe_vector(A.cols()).normalized(), image(A.rows());
  double estimate = 0;
  for (int step = 0; step < kMaxPowerSteps; ++step) {
    monitor.checkpoint();
    x.array() *= scale.array();
    A.times(x.data(), image.data());
    A.transposed_times(image.data(), x.data());
    x.array() *= scale.array();
    const double before = std::exchange(estimate, x.norm());
    if (!(estimate > 0) || (step >= kMinPowerSteps && estimate < 1.0005 * before)) break;
    x /= estimate;
  }
  return estimate;
}

}  // namespace lagrangian
