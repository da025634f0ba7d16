// V is computed as the eigenvectors of A'A, which needs only matrix products where
// bidiagonalisation makes many passes over A. Forming A'A loses the accuracy of the small singular
// values, so the same step is repeated on their columns of AV alone.
#include "linalg/dense/svd.hpp"

#include <numeric>

#include "core/machine.hpp"
#include "linalg/dense/eigen.hpp"
#include "linalg/dense/kernels.hpp"
#include "linalg/products.hpp"

namespace lagrangian {
namespace {

// One pass finds the singular values above this fraction of its largest, σ, to about 1e-13 σ.
constexpr double kResolvedFraction = 1e-3;
// Singular values below this fraction of the largest are rounding error.
constexpr double kNegligibleFraction = 1e-14;

// In order of decreasing eigenvalue.
Matrix eigenvectors(Matrix G, Monitor& monitor) {
  SymmetricEigen eigen;
  eigen.decompose(G, monitor);
  std::vector<int> order(G.cols());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return eigen.values()[a] > eigen.values()[b]; });
  Matrix sorted(G.rows(), G.cols());
  for (Index j = 0; j < G.cols(); ++j) sorted.col(j) = G.col(order[j]);
  return sorted;
}

}  // namespace

Matrix multiply(const Matrix& A, bool transpose_A, const Matrix& B, Monitor& monitor) {
  Matrix C = allocate(transpose_A ? A.cols() : A.rows(), B.cols(), "a matrix product");
  C.setZero();
  add_product(block_of(C),
              Product<double>{1, transpose_A ? view_of(A).transposed() : view_of(A),
                              view_of(B).transposed()},
              Part::whole, monitor);
  return C;
}

Svd::Svd(const Matrix& A, Monitor& monitor) : values(Vector::Zero(A.cols())) {
  const Index n = A.cols();
  const double entry = largest(A), unit = entry > 0 ? entry : 1;
  image = A / unit;
  right.setIdentity(n, n);
  for (Index first = 0; first < n && entry > 0;) {
    const Matrix rest = image.rightCols(n - first);
    const Matrix rotation = eigenvectors(gram_of_columns(rest, monitor), monitor);
    image.rightCols(n - first) = multiply(rest, false, rotation, monitor);
    right.rightCols(n - first) =
        first ? multiply(right.rightCols(n - first), false, rotation, monitor) : rotation;
    for (Index j = first; j < n; ++j) values[j] = image.col(j).norm();
    const double resolved = kResolvedFraction * values[first];
    for (++first; first < n && values[first] > resolved;) ++first;
    if (!(largest(values.tail(n - first)) > kNegligibleFraction * values[0])) break;
  }
  image *= unit;
  values *= unit;
}

Matrix Svd::shrunk(double threshold, Monitor& monitor) const {
  Index rank = values.size();
  while (rank > 0 && !(values[rank - 1] > threshold)) --rank;
  Matrix kept(rank, right.rows());
  for (Index j = 0; j < rank; ++j)
    kept.row(j) = (values[j] > threshold ? 1 - threshold / values[j] : 0) * right.col(j);
  return multiply(image.leftCols(rank), false, kept, monitor);
}

}  // namespace lagrangian
