// The cone of positive semidefinite matrices. A matrix is "packed" as its upper triangle by
// columns, with the entries off the diagonal times √2, which preserves inner products.
//
// The scaling is Nesterov and Todd's, S ↦ RSR', with R chosen to make λ diagonal (Todd, Toh and
// Tütüncü 1998). R is updated from the scaled vectors, which stay well conditioned as S and Z
// approach the boundary (Vandenberghe 2010). So it is the identity at first.
#pragma once

#include "conic/cones/cone.hpp"
#include "linalg/dense/eigen.hpp"
#include "linalg/dense/kernels.hpp"

namespace lagrangian {

inline constexpr double kRootTwo = 1.4142135623730951;

inline Index packed_place(Index i, Index j) { return j * (j + 1) / 2 + i; }  // for i ≤ j
// M must have its size.
void unpack_symmetric(const double* packed, Matrix& M);
// Reads the lower triangle.
void pack_symmetric(const Matrix& M, double* packed);

// Replaces M by its lower triangular factor, if it is positive definite.
bool factor_by_cholesky(Matrix& M, Monitor& monitor);

// Sets C = left · right', or its lower triangle.
void set_product(Matrix& C, Strided<double> left, Strided<double> right, Part part,
                 Monitor& monitor);

// Functions of a symmetric matrix, through its eigenvalues.
class Spectrum {
 public:
  const Vector& values(const double* packed, Index side, Monitor& monitor);
  // The matrix with the same eigenvectors, and each eigenvalue replaced by f(eigenvalue) ≥ 0.
  void map(const double* packed, Index side, const std::function<double(double)>& f, double* out,
           Monitor& monitor);
  void project(const double* packed, Index side, double* out, Monitor& monitor);

 private:
  void decompose(const double* packed, Index side, Monitor& monitor);
  void compose(const std::function<double(double)>& f, double* out, Monitor& monitor);

  Matrix vectors_, product_;
  SymmetricEigen eigen_;
};

class Semidefinite {
 public:
  Semidefinite(const Cone& cone, Monitor& monitor);

  Index side() const { return R_.rows(); }
  Index rows() const { return packed_place(0, side()); }
  double degree() const { return static_cast<double>(side()); }
  void unit(double* out) const;
  bool rescale(ConeVectors point);
  void scale(const double* v, double* out) { congruence(view_of(R_), v, out); }
  void scale_transposed(const double* v, double* out) {
    congruence(view_of(R_).transposed(), v, out);
  }
  void correction(ConeVectors point, ConeVectors step, double target, double* out);
  void recentre(ConeVectors point, ConeVectors step, const ProductBand& band, double* out);
  double max_step(ConeVectors point, ConeVectors step, double limit);

  const Matrix& root() const { return R_; }

  Index first;

 private:
  void add_quotient(const Matrix& M, double* out) const;
  void congruence(Strided<double> M, const double* v, double* out);

  Monitor* monitor_;
  Matrix R_, X_, Y_, Z_;  // The last three are workspace.
  Vector lambda_;
  SymmetricEigen eigen_;
};

}  // namespace lagrangian
