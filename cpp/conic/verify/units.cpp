#include "conic/verify/units.hpp"

#include <numeric>

#include "linalg/equilibration.hpp"

namespace lagrangian {
namespace {

// One row for each cone, with the largest magnitude that each column has in it.
Sparse collapse_cones(const ConicProblem& p) {
  Sparse rows;
  rows.extent = p.n();
  rows.reserve(p.linear + length(p.curved), p.A->nonzeros());
  Vector most = Vector::Zero(p.n());
  p.for_each_cone([&](const Cone& cone) {
    const Index start = rows.entries();
    for (Index i = cone.first; i < cone.first + cone.rows; ++i)
      p.A->for_each_in_row(i, [&](Index j, double v) {
        if (most[j] == 0) rows.push(j, 0);
        most[j] = std::max(most[j], std::abs(v));
      });
    if (cone.rows > 1) std::sort(rows.index.begin() + start, rows.index.end());
    for (Index k = start; k < rows.entries(); ++k)
      rows.value[k] = std::exchange(most[rows.index[k]], 0.0);
    rows.end_line();
  });
  return rows;
}

// By union-find. Returns the number of components.
int number_components(const DataMatrix& P, const Sparse& rows, std::vector<int>& part) {
  std::vector<int> parent(P.rows());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](Index j) {
    while (parent[j] != j) j = parent[j] = parent[parent[j]];
    return static_cast<int>(j);
  };
  const auto join = [&](Index i, Index j) {
    const int a = root(i), b = root(j);
    parent[std::max(a, b)] = std::min(a, b);
  };
  P.for_each([&](Index i, Index j, double) { join(i, j); });
  for (Index i = 0; i < rows.lines(); ++i)
    for (int k = rows.start[i] + 1; k < rows.start[i + 1]; ++k)
      join(rows.index[k - 1], rows.index[k]);
  int count = 0;
  part.resize(parent.size());
  for (int j = 0; j < length(parent); ++j) part[j] = root(j) == j ? count++ : part[root(j)];
  return count;
}

}  // namespace

ConicUnits::ConicUnits(const ConicProblem& p, Monitor& monitor) : row(p.m()), row_part(p.m()) {
  Sparse collapsed = collapse_cones(p);
  monitor.checkpoint();
  parts = number_components(*p.P, collapsed, column_part);
  Index k = 0;
  p.for_each_cone([&](const Cone& cone) {
    const bool is_empty = collapsed.start[k] == collapsed.start[k + 1];
    const int part = is_empty ? parts++ : column_part[collapsed.index[collapsed.start[k]]];
    std::fill_n(&row_part[cone.first], cone.rows, part);
    ++k;
  });
  has_objective.assign(parts, 0);
  const Vector curvature = p.P->diagonal();
  for (Index j = 0; j < p.n(); ++j)
    has_objective[column_part[j]] |= p.q[j] != 0 || curvature[j] != 0;

  const Equilibration e = find_equilibration(
      *p.P, p.q, DataMatrix::from_rows(std::move(collapsed), false), {}, {1, 1}, monitor);
  column = e.factor.head(k = p.n());
  p.for_each_cone([&](const Cone& cone) { rows_in(row, cone).setConstant(e.factor[k++]); });
}

}  // namespace lagrangian
