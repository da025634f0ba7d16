// Eigenvalues and eigenvectors of a symmetric matrix: Householder's reduction to tridiagonal form,
// then the implicit QL iteration (Golub and Van Loan 2013, section 8.3).
//
// The reflections and rotations are recorded, and then applied to a few rows of the eigenvectors at
// a time, which stay in the cache (Van Zee, van de Geijn and Quintana-Ortí 2014). That makes it
// several times as fast as Eigen's solver, and lets threads share it and Ctrl-C interrupt it.
#pragma once

#include "core/monitor.hpp"

namespace lagrangian {

// It keeps its storage from one matrix to the next.
class SymmetricEigen {
 public:
  // Both triangles of M must be filled. The values are in no order, and NaN if M is not finite.
  void find_values(const Matrix& M, Monitor& monitor) { diagonalise(M, false, monitor); }
  // Also replaces M by its eigenvectors, as columns.
  void decompose(Matrix& M, Monitor& monitor);

  const Vector& values() const { return values_; }

 private:
  struct Rotation {
    double cosine, sine;
  };
  // One QL step, which rotates the columns (i, i + 1) for i = last - 1 down to `first`.
  struct Sweep {
    int first, last;
  };

  void diagonalise(const Matrix& M, bool records, Monitor& monitor);
  void tridiagonalise(Monitor& monitor);
  void iterate(bool records, Monitor& monitor);
  template <int Registers>
  void form_rows(Index first, double* strip, Matrix& vectors) const;

  Matrix work_, scratch_, strips_;  // Column k of `work_` ends as the k-th Householder vector.
  Vector values_, subdiagonal_;
  std::vector<Rotation> rotations_;
  std::vector<Sweep> sweeps_;
};

}  // namespace lagrangian
