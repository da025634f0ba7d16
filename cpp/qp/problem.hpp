// minimise ½x'Px + q'x   subject to   lower ≤ (x, Ax) ≤ upper
//
// The multipliers (z, y) satisfy Px + q + z + A'y = 0.
#pragma once

#include "core/validate.hpp"

namespace lagrangian {

struct Problem : Box {
  SharedMatrix P, A;
  Vector q;

  // A linear program with these rows, and zero for its cost and all its bounds.
  static Problem linear(Sparse rows) {
    const Index n = rows.extent, size = n + rows.lines();
    return {{Vector::Zero(size), Vector::Zero(size)},
            make_shared_matrix(DataMatrix::zero(n, n, true)),
            make_shared_matrix(DataMatrix::from_rows(std::move(rows), false)),
            Vector::Zero(n)};
  }

  Index n() const { return A->cols(); }
  Index m() const { return A->rows(); }
  bool has_operator() const { return P->is_operator() || A->is_operator(); }
  bool is_linear() const { return P->nonzeros() == 0 && !has_operator(); }
  bool has_only_equalities() const { return Box::has_only_equalities(n()); }

  // out = (x, Ax)
  void evaluate(const double* x, Vector& out) const {
    out.resize(size());
    std::copy_n(x, n(), out.data());
    A->times(x, out.data() + n());
  }
};

// For each of (x, Ax): -1 at its lower bound, +1 at its upper bound or an equality, else 0.
using ActiveSet = std::vector<signed char>;

// A primal-dual point. `multipliers` is (z, y): those of the bounds on x, then those of the rows.
struct Point {
  Vector x, multipliers;

  static Point zero(const Problem& p) { return {Vector::Zero(p.n()), Vector::Zero(p.size())}; }
  bool is_finite() const { return all_finite(x) && all_finite(multipliers); }
};

struct ProblemSource : BoxSource {
  std::optional<MatrixSource> P, A;
  std::optional<StridedVector> q;
  Triangle triangle = Triangle::whole;
  const char* cost_name = "q";
};

// Replaces the parts that are given. After an `InputError`, `problem` is to be thrown away.
void validate_problem(const ProblemSource& source, Problem& problem, int threads = 1);

struct StartSource {
  std::optional<StridedVector> x0, y0, z0;
};

// Returns nullopt if no part is given. Otherwise the missing parts are zero.
std::optional<Point> validated_start(const StartSource& source, const Problem& problem);

}  // namespace lagrangian
