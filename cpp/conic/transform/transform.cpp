#include "conic/transform/transform.hpp"

#include <numeric>

namespace lagrangian {

void set_extended_objective(ConicProblem& problem, const ConicProblem& original, Index size) {
  std::vector<int> all(original.n());
  std::iota(all.begin(), all.end(), 0);
  problem.P = renumbered_curvature(*original.P, all, 0, size);
  problem.q.setZero(size);
  problem.q.head(original.n()) = original.q;
}

SharedMatrix renumbered_curvature(const DataMatrix& P, const std::vector<int>& kept, Index first,
                                  Index size) {
  if (P.nonzeros() == 0) return make_shared_matrix(DataMatrix::zero(size, size, true));
  std::vector<Index> number(P.rows(), -1);
  for (Index k = 0; k < length(kept); ++k) number[kept[k]] = first + k;
  Sparse rows;
  rows.extent = size;
  rows.reserve(size, P.nonzeros());
  for (Index k = -first; k < size - first; ++k) {
    if (k >= 0 && k < length(kept))
      P.for_each_in_row(kept[k], [&](Index j, double v) {
        if (number[j] >= 0) rows.push(number[j], v);
      });
    rows.end_line();
  }
  return make_shared_matrix(DataMatrix::from_rows(std::move(rows), true));
}

}  // namespace lagrangian
