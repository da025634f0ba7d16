// The ready models that are not fits to samples.
#pragma once

#include "core/data_matrix.hpp"
#include "core/outcome.hpp"

namespace lagrangian {

// Minimises ½‖x - y‖² + lam Σ |the difference of each pair of neighbours|, for y laid out by rows.
Outcome total_variation(const Vector& y, Index rows, double lam, const Tolerance& tolerance,
                        Monitor& monitor);

// x is the low-rank part and y the multiplier. All are laid out as M is.
struct Separation : Outcome {
  Vector sparse;
  Index rank = 0;
};
// Minimises ‖L‖* + lam ‖S‖₁ subject to L + S = M.
Separation robust_pca(const Matrix& M, double lam, const Tolerance& tolerance, Monitor& monitor);

// Maximise Σ weights · U(Gx) subject to Rx ≤ capacity and x ≥ 0, where U'(t) = t^-alpha. Nothing is
// negative, no row or column is empty, and each column of G has one entry.
struct Market {
  SharedMatrix G, R;
  Vector capacity, weights;
  double alpha;
};
Outcome share_out(const Market& market, const Tolerance& tolerance, Monitor& monitor);

}  // namespace lagrangian
