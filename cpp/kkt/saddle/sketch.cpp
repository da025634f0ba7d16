#include "kkt/saddle/sketch.hpp"

#include "core/lanes.hpp"
#include "linalg/dense/kernels.hpp"

namespace lagrangian {
namespace {

constexpr Index kProbes = 8;

// out += factor · X · M.
void add_projections(Block out, double factor, ConstBlock X, ConstBlock M, Monitor& monitor) {
  if (X.stride > 1)
    return add_product(out, Product<double>{factor, X.view(), M.view().transposed()}, Part::whole,
                       monitor);
  for (Index j = 0; j < M.cols; j += 4) {
    double dots[4];
    dot_columns<4>([&](int k) { return M.column(j + k); }, X.data, X.cols, dots);
    for (int k = 0; k < 4; ++k) *out.column(j + k) += factor * dots[k];
  }
}

}  // namespace

ResidualSketch::ResidualSketch(const SaddleMatrices& s, Monitor& monitor) : n_(s.n()) {
  const Index p = s.p(), size = n_ + p;
  // An entry's variance is 1/3, so this scale makes the sum of squares an unbiased estimate.
  probes_ = std::sqrt(3.0 / kProbes) * probe_vector(size * kProbes).reshaped(size, kProbes);
  Matrix parts = Matrix::Zero(2 * kProbes, size), images = parts;
  parts.topLeftCorner(kProbes, n_) = probes_.topRows(n_).transpose();
  parts.bottomRightCorner(kProbes, p) = probes_.bottomRows(p).transpose();
  s.add_times_rows(block_of(images), 1, block_of(parts), monitor);
  images_ = images.transpose();
}

Matrix ResidualSketch::norms(ConstBlock rhs, ConstBlock solutions, Monitor& monitor) const {
  const Index p = probes_.rows() - n_;
  Matrix projections = Matrix::Zero(rhs.rows, 2 * kProbes), result(rhs.rows, 2);
  const Block out = block_of(projections);
  const ConstBlock U = block_of(probes_), KU = block_of(images_);
  add_projections(out.columns(0, kProbes), 1, rhs.columns(0, n_), U.part(0, 0, n_, kProbes),
                  monitor);
  add_projections(out.columns(kProbes, kProbes), 1, rhs.columns(n_, p), U.part(n_, 0, p, kProbes),
                  monitor);
  add_projections(out, -1, solutions, KU, monitor);
  // Dividing by the largest keeps the squares from underflow and overflow.
  for (Index half : {0, 1}) {
    const auto sizes = projections.middleCols(half * kProbes, kProbes).array().abs();
    Array most = Array::Constant(rhs.rows, kLeastPositive), squares = Array::Zero(rhs.rows);
    for (Index j = 0; j < kProbes; ++j) most = most.max(sizes.col(j));
    const Array inverse = most.inverse();
    for (Index j = 0; j < kProbes; ++j) squares += (sizes.col(j) * inverse).square();
    result.col(half) = most * squares.sqrt();
  }
  return result;
}

}  // namespace lagrangian
