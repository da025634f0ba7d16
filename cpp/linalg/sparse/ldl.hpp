// Sparse LDL' without pivoting, for quasi-definite matrices. Supernodes are factored left-looking
// (Ng and Peyton 1993), after the thin columns (see symbolic.hpp), which are right-looking.
#pragma once

#include "linalg/dense/kernels.hpp"
#include "linalg/sparse/symbolic.hpp"

namespace lagrangian {

class SparseLdl {
 public:
  explicit SparseLdl(std::shared_ptr<const Symbolic> symbolic);

  // `entries` are the values of the triangle given to `Symbolic`. `floor` is as in `Pivots`.
  void factor(const double* entries, const Vector& diagonal, const Vector& floor, Monitor& monitor);
  void solve(const double* rhs, double* solution);
  // Solves for each row of X, in place.
  void solve_rows(Block X, Monitor& monitor) const;

  const Pivots& pivots() const { return pivots_; }  // in the order of elimination
  const std::shared_ptr<const Symbolic>& symbolic() const { return symbolic_; }

 private:
  // One thread's workspace. `position` maps a row of the matrix to a row of the target panel, and
  // `relative` maps a row of the current update to one (its relative indices).
  struct Scratch {
    std::vector<int> position, relative, runs;
    Vector product, batch, batch_pivots;
    Index batched = 0;
  };

  void factor_thin_columns(Monitor& monitor);
  void factor_supernodes(Monitor& monitor);
  void apply(const Update& update, Block target, Scratch& scratch);
  void apply_batch(Block target, Scratch& scratch);
  void substitute_in_threads();
  void forward_thin();
  void forward(const Schedule::Task& task, double* gathered);
  void backward(const Schedule::Task& task, double* gathered);
  void backward_thin();
  void solve_sides(double* x, Monitor& monitor) const;
  Block panel(const Supernode& node) {
    return {values_.data() + node.values, node.height, node.width, node.height};
  }

  std::shared_ptr<const Symbolic> symbolic_;
  Matrix values_;          // the entries of L, as a single column
  Vector work_;            // the unknowns, followed by the schedule's slots
  Matrix gathered_;        // for each worker, the unknowns of one panel's rows
  int solve_workers_ = 1;  // limited by the monitor of the last factorisation
  Pivots pivots_;
  std::vector<Scratch> scratch_;
};

}  // namespace lagrangian
