#include "conic/cones/semidefinite.hpp"

#include "conic/cones/second_order.hpp"
#include "core/lanes.hpp"
#include "core/machine.hpp"
#include "linalg/dense/ldl.hpp"
#include "linalg/dense/svd.hpp"

namespace lagrangian {
namespace {

// Up to this side, a product is faster without packing its operands.
constexpr Index kUnpackedSide = 24;
// Larger products can be interrupted, and shared among threads.
constexpr Index kMonitoredSide = 100;
// Smaller eigenvalues of SZ, beside the largest, are found again as squared singular values.
constexpr double kResolvedProduct = 1e-6;

}  // namespace

bool factor_by_cholesky(Matrix& M, Monitor& monitor) {
  Pivots pivots;
  pivots.floor.setConstant(M.rows(), kLeastPositive);
  const double size = M.diagonal().maxCoeff();  // A huge pivot would count as removed.
  M /= size;
  factor_in_place(block_of(M), pivots, true, monitor);
  if (pivots.repairs() || !(size > 0)) return false;
  for (Index j = 0; j < M.cols(); ++j) {
    M.col(j).head(j).setZero();
    M(j, j) = 1;
    M.col(j) *= std::sqrt(size * pivots.value[j]);
  }
  return true;
}

void unpack_symmetric(const double* packed, Matrix& M) {
  for (Index j = 0; j < M.cols(); ++j) {
    for (Index i = 0; i < j; ++i) M(j, i) = M(i, j) = (1 / kRootTwo) * *packed++;
    M(j, j) = *packed++;
  }
}

void pack_symmetric(const Matrix& M, double* packed) {
  for (Index j = 0; j < M.cols(); ++j) {
    for (Index i = 0; i < j; ++i) *packed++ = kRootTwo * M(j, i);
    *packed++ = M(j, j);
  }
}

void set_product(Matrix& C, Strided<double> left, Strided<double> right, Part part,
                 Monitor& monitor) {
  if (C.rows() <= kUnpackedSide && left.row_stride == 1) {
    for (Index j = 0; j < C.cols(); ++j)
      for_lanes(C.rows(), [&](Index i, auto... mask) {
        Lanes sum = Lanes::all(0);
        for (Index k = 0; k < left.cols; ++k)
          sum.add_product(Lanes::load(&left(i, k), mask...), Lanes::all(right(j, k)));
        sum.store(&C(i, j), mask...);
      });
    return;
  }
  C.setZero();
  const Product<double> product{1, left, right};
  if (C.rows() < kMonitoredSide) return add_product(block_of(C), product, part);
  add_product(block_of(C), product, part, monitor);
}

const Vector& Spectrum::values(const double* packed, Index side, Monitor& monitor) {
  vectors_.resize(side, side);
  unpack_symmetric(packed, vectors_);
  eigen_.find_values(vectors_, monitor);
  return eigen_.values();
}

void Spectrum::decompose(const double* packed, Index side, Monitor& monitor) {
  vectors_.resize(side, side);
  product_.resize(side, side);
  unpack_symmetric(packed, vectors_);
  eigen_.decompose(vectors_, monitor);
}

void Spectrum::compose(const std::function<double(double)>& f, double* out, Monitor& monitor) {
  Index rank = 0;
  for (Index j = 0; j < vectors_.cols(); ++j)
    if (const double value = f(eigen_.values()[j]); value != 0)
      vectors_.col(rank++) = std::sqrt(value) * vectors_.col(j);
  const Strided<double> factor = view_of(vectors_).part(0, 0, vectors_.rows(), rank);
  set_product(product_, factor, factor, Part::lower, monitor);
  pack_symmetric(product_, out);
}

void Spectrum::map(const double* packed, Index side, const std::function<double(double)>& f,
                   double* out, Monitor& monitor) {
  decompose(packed, side, monitor);
  compose(f, out, monitor);
}

void Spectrum::project(const double* v, Index side, double* out, Monitor& monitor) {
  if (side == 2) {  // It is a second-order cone, rotated.
    double u[3] = {(v[0] + v[2]) / kRootTwo, (v[0] - v[2]) / kRootTwo, v[1]};
    project_second_order(u, 3, u);
    out[0] = (u[0] + u[1]) / kRootTwo, out[1] = u[2], out[2] = (u[0] - u[1]) / kRootTwo;
    return;
  }
  decompose(v, side, monitor);
  // Compose whichever of the positive and the negative part has the lower rank.
  const double sign = 2 * (eigen_.values().array() > 0).count() > side ? -1 : 1;
  compose([sign](double value) { return std::max(sign * value, 0.0); }, out, monitor);
  if (sign < 0) add_multiple(1, v, packed_place(0, side), out);
}

Semidefinite::Semidefinite(const Cone& cone, Monitor& monitor)
    : first(cone.first), monitor_(&monitor) {
  for (Matrix* M : {&R_, &X_, &Y_, &Z_})
    *M = allocate(cone.side(), cone.side(), "a semidefinite cone");
  R_.setIdentity();
}

void Semidefinite::unit(double* out) const {
  std::fill_n(out, rows(), 0.0);
  for (Index j = 0; j < side(); ++j) out[packed_place(j, j)] = 1;
}

// If the scaled Z is LL', and L'SL = UΛ²U' for the scaled S, then R is multiplied by Λ^-½ U'L'.
bool Semidefinite::rescale(ConeVectors point) {
  unpack_symmetric(point.scaled_z, Z_);
  if (!factor_by_cholesky(Z_, *monitor_)) return false;
  unpack_symmetric(point.scaled_s, X_);
  const Strided<double> L = view_of(Z_);
  set_product(Y_, view_of(X_), L.transposed(), Part::whole, *monitor_);
  set_product(X_, L.transposed(), view_of(Y_).transposed(), Part::lower, *monitor_);
  mirror_lower(block_of(X_));
  eigen_.decompose(X_, *monitor_);
  lambda_ = eigen_.values().cwiseSqrt();
  if (!(eigen_.values().minCoeff() > kResolvedProduct * eigen_.values().maxCoeff())) {
    unpack_symmetric(point.scaled_s, X_);
    if (!factor_by_cholesky(X_, *monitor_)) return false;
    const Svd svd(multiply(X_, true, Z_, *monitor_), *monitor_);
    X_ = svd.right;
    lambda_ = svd.values;
  }
  if (!(lambda_.array() > 0).all()) return false;
  set_product(Y_, L, view_of(X_).transposed(), Part::whole, *monitor_);
  X_ = lambda_.cwiseSqrt().cwiseInverse().asDiagonal() * Y_.transpose();
  set_product(Y_, view_of(X_), view_of(R_).transposed(), Part::whole, *monitor_);
  R_.swap(Y_);
  for (double* scaled : {point.scaled_s, point.scaled_z}) {
    std::fill_n(scaled, rows(), 0.0);
    for (Index j = 0; j < side(); ++j) scaled[packed_place(j, j)] = lambda_[j];
  }
  return true;
}

// out = MVM'
void Semidefinite::congruence(Strided<double> M, const double* v, double* out) {
  if (M.row_stride != 1 && side() <= kUnpackedSide) {
    copy_thin(M, block_of(Z_));
    M = view_of(Z_);
  }
  unpack_symmetric(v, X_);
  set_product(Y_, M, view_of(X_), Part::whole, *monitor_);
  set_product(X_, view_of(Y_), M, Part::lower, *monitor_);
  pack_symmetric(X_, out);
}

// Adds the solution C of Lyapunov's equation ΛC + CΛ = M + M'.
void Semidefinite::add_quotient(const Matrix& M, double* out) const {
  for (Index j = 0; j < side(); ++j) {
    for (Index i = 0; i < j; ++i)
      *out++ += kRootTwo * (M(i, j) + M(j, i)) / (lambda_[i] + lambda_[j]);
    *out++ += M(j, j) / lambda_[j];
  }
}

void Semidefinite::correction(ConeVectors, ConeVectors step, double target, double* out) {
  unpack_symmetric(step.scaled_s, X_);
  unpack_symmetric(step.scaled_z, Z_);
  set_product(Y_, view_of(X_), view_of(Z_), Part::whole, *monitor_);
  Y_.diagonal().array() -= target;
  std::fill_n(out, rows(), 0.0);
  add_quotient(Y_, out);
}

// The products are the eigenvalues of the symmetric part of SZ.
void Semidefinite::recentre(ConeVectors, ConeVectors step, const ProductBand& band, double* out) {
  unpack_symmetric(step.scaled_s, X_);
  unpack_symmetric(step.scaled_z, Z_);
  for (Matrix* M : {&X_, &Z_}) (*M *= band.step).diagonal() += lambda_;
  set_product(Y_, view_of(X_), view_of(Z_), Part::whole, *monitor_);
  X_ = 0.5 * (Y_ + Y_.transpose());
  eigen_.decompose(X_, *monitor_);
  for (Index j = 0; j < side(); ++j) Z_.col(j) = band.excess(eigen_.values()[j]) * X_.col(j);
  set_product(Y_, view_of(X_), view_of(Z_), Part::whole, *monitor_);
  add_quotient(Y_, out);
}

// The least eigenvalue of Λ^-½ D Λ^-½ limits the step along D.
double Semidefinite::max_step(ConeVectors, ConeVectors step, double limit) {
  Y_.col(0) = lambda_.cwiseSqrt().cwiseInverse();
  for (const double* direction : {step.scaled_s, step.scaled_z}) {
    unpack_symmetric(direction, X_);
    double gershgorin = 0;
    for (Index j = 0; j < side(); ++j) {
      X_.col(j) = Y_(j, 0) * X_.col(j).cwiseProduct(Y_.col(0));
      gershgorin = std::max(gershgorin, X_.col(j).lpNorm<1>() - 2 * std::max(X_(j, j), 0.0));
    }
    if (gershgorin * limit <= 1) continue;
    eigen_.find_values(X_, *monitor_);
    const double rate = -eigen_.values().minCoeff();
    if (rate * limit > 1) limit = 1 / rate;
  }
  return limit;
}

}  // namespace lagrangian
