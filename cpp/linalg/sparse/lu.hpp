// Sparse LU factors of a simplex basis, with pivots chosen as by Markowitz (1957) under a threshold
// (Suhl and Suhl 1990), and updates in product form (Dantzig and Orchard-Hays 1954).
//
// A column's "position" in the basis is the row of its pivot.
#pragma once

#include "core/monitor.hpp"
#include "core/sparse.hpp"

namespace lagrangian {

// A sequence of eliminations, of which line k belongs to the pivot in row pivots[k].
struct Etas {
  Sparse lines;
  std::vector<int> pivots;
};

struct LuFactors {
  Etas lower, upper;  // by columns and by rows, without their diagonals
  Vector inverse_diagonal;
  double work = 0;  // the entries that were read to find them
};

class SparseLu {
 public:
  // Factors as many independent ones of these columns as it can. One is dependent if elimination
  // leaves less than `tolerance` of it. Returns the column at each position, or -1. Solves need
  // every position to be filled.
  std::vector<int> factor(const Sparse& columns, double tolerance, Monitor& monitor);

  // v ← B⁻¹v, and v ← B'⁻¹v.
  void solve(Vector& v) const;
  void solve_transposed(Vector& v) const;

  // Replaces the column at this position by a, given B⁻¹a.
  void update(int position, const Vector& solved);
  // Whether factoring again would now save time or accuracy.
  bool is_stale() const;

  // The entries read by the last factorisation, and at most by a solve.
  double factor_work() const { return f_.work; }
  double solve_work() const {
    return 3.0 * f_.inverse_diagonal.size() + f_.lower.lines.entries() + f_.upper.lines.entries() +
           updates_.lines.entries();
  }

 private:
  LuFactors f_;
  Sparse upper_columns_;  // `f_.upper` by positions
  Etas updates_;
  std::vector<double> update_pivots_;
};

}  // namespace lagrangian
