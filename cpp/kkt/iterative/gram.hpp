// The matrix G = diag(d) + B'B, which the KKT system condenses to, and preconditioners for it.
//
// To eliminate y, the lines of B are the rows of A, each over the root of its shift. To eliminate
// x, they are its columns, each over the root of its diagonal entry.
#pragma once

#include "kkt/backend.hpp"

namespace lagrangian {

class Gram {
 public:
  // G = diag(d) + A' diag(weights) A, or with A' for A if `transposed`. An unknown whose d is
  // `kRemovedPivot` is left out, and must be zero in all vectors.
  void assign(const DataMatrix& A, bool transposed, const Vector& weights, const Vector& d);

  Index size() const { return d_.size(); }
  // out = Gv
  void times(const Vector& v, Vector& out) const;
  // out = M⁻¹r, where M ≈ G + diag(extra), and `extra` was given to `precondition_by_diagonal`.
  void precondition(const Vector& r, Vector& out) const;

  void precondition_by_diagonal(const Vector& extra);
  // Improves on the diagonal: keeps the heaviest `count` lines of B whole, and factors the result
  // (Bergamaschi, Gondzio, Martínez, Pearson and Pougkakiotis 2021). Near the solution of an LP
  // those are the basic columns. Returns the factor's cost, and leaves M unchanged if it is over
  // `most`.
  double precondition_by_lines(Index count, double most, Monitor& monitor);
  // How many lines there are to keep.
  Index lines() const { return length(weights_of_lines_); }

  // As in `Cost`, for a product and a solve with M.
  double step_cost() const;

 private:
  void gather_lines(const Sparse& lines, const Vector& weights);
  Sparse heaviest_lines(Index count, Vector& rest) const;

  const DataMatrix* A_ = nullptr;  // unless B is held as `lines_`
  bool transposed_ = false;
  Vector weights_, d_, squares_;  // `squares_` is the diagonal of B'B
  Sparse lines_;
  std::vector<double> weights_of_lines_;
  Vector extra_, inverse_diagonal_;
  std::unique_ptr<Backend> factor_;
  Vector unit_;  // scales the factored matrix to a unit diagonal
  mutable Vector work_;
};

// For each row of A, or of A' if `transposed`, Σ_j weights[j] · a_ij². It is estimated for an
// operator.
Vector weighted_squares(const DataMatrix& A, bool transposed, const Vector& weights);

}  // namespace lagrangian
