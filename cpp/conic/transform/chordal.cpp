// Chordal decomposition (Kim, Kojima, Mevissen and Yamashita 2011). A sparse matrix is semidefinite
// exactly if it is a sum of semidefinite matrices on the cliques of a chordal pattern. An entry
// that several cliques share has its row in the topmost, and new variables pass parts of it down
// the tree.
//
// The multipliers then give Y only within the cliques. The rest is its completion of greatest
// determinant (Grone, Johnson, Sá and Wolkowicz 1984).
#include <numeric>

#include "conic/cones/semidefinite.hpp"
#include "conic/transform/cliques.hpp"
#include "conic/transform/transform.hpp"
#include "core/machine.hpp"
#include "linalg/dense/ldl.hpp"

namespace lagrangian {
namespace {

// A cone is split if its side is at least this, its pattern at most this full, and the work falls
// by this factor.
constexpr Index kLeastSplitSide = 30;
constexpr double kMostSplitDensity = 0.5, kLeastSplitGain = 3;

Index place_of_pair(int i, int j) { return packed_place(std::min(i, j), std::max(i, j)); }

struct SplitCone {
  Cone whole;
  std::vector<Clique> cliques;
  std::vector<int> first_rows;  // of each clique, in the new problem

  // visit(i, j, is_shared) for each entry of the clique, in the order of its rows.
  template <class Visitor>
  static void for_each_entry(const Clique& clique, Visitor visit) {
    for (int b = 0; b < length(clique.vertices); ++b)
      for (int a = 0; a <= b; ++a)
        visit(clique.vertices[a], clique.vertices[b], b < clique.separator);
  }

  bool is_cheaper(const DataMatrix& A) const;
  void complete(const Vector& y, double* packed) const;
};

// A variable that is in several cliques joins them in the factor, so counts once more.
bool SplitCone::is_cheaper(const DataMatrix& A) const {
  std::vector<int> last_clique(A.cols(), -1), appearances(A.cols(), 0);
  std::vector<double> variables(cliques.size(), 0.0);
  for (int k = 0; k < length(cliques); ++k)
    for_each_entry(cliques[k], [&](int i, int j, bool is_shared) {
      if (is_shared) {
        ++variables[k], ++variables[cliques[k].parent];
        return;
      }
      A.for_each_in_row(whole.first + place_of_pair(i, j), [&](Index column, double) {
        if (std::exchange(last_clique[column], k) != k) ++variables[k], ++appearances[column];
      });
    });
  const auto count_above = [&](int least) {
    return std::count_if(appearances.begin(), appearances.end(), [&](int v) { return v > least; });
  };
  double flops = semidefinite_flops(0, count_above(1));
  for (Index k = 0; k < length(cliques); ++k)
    flops += semidefinite_flops(length(cliques[k].vertices), variables[k]);
  return kLeastSplitGain * flops < semidefinite_flops(whole.side(), count_above(0));
}

// The cliques' multipliers agree only up to a residual δ, so Y + δI is completed and returned.
void SplitCone::complete(const Vector& y, double* packed) const {
  const Index side = whole.side();
  Matrix Y = allocate(side, side, "a semidefinite cone"), own, weights;
  Y.setZero();
  double shift = 0;
  for (Index k = 0; k < length(cliques); ++k) {
    const double* entry = &y[first_rows[k]];
    double mismatch = 0;
    for_each_entry(cliques[k], [&](int i, int j, bool is_shared) {
      const double value = *entry++ / (i == j ? 1 : kRootTwo);
      is_shared ? mismatch += 2 * std::pow(Y(i, j) - value, 2) : Y(i, j) = Y(j, i) = value;
    });
    shift = std::max(shift, 2 * std::sqrt(mismatch));
  }
  shift += kRounding * largest(Y.diagonal());

  Monitor unlimited(Limits::of_threads(1));
  DenseLdl ldl;
  std::vector<int> known;
  std::vector<const Clique*> last_clique(side, nullptr);
  for (const Clique& clique : cliques) {
    const auto middle = clique.vertices.begin() + clique.separator;
    const std::vector<int> separator(clique.vertices.begin(), middle),
        added(middle, clique.vertices.end());
    for (const int i : separator) last_clique[i] = &clique;
    if (clique.separator > 0 && shift > 0) {
      own = Y(separator, separator) / shift;
      own.diagonal().array() += 1;
      as_matrix(ldl.prepare(clique.separator)) = own;
      ldl.pivots.floor.setConstant(0.25);
      ldl.factor(unlimited);
      weights = Y(added, separator) / shift;
      ldl.solve_rows(block_of(weights), unlimited);
      own = Y(known, separator);
      Matrix filled(length(known), length(added));
      set_product(filled, view_of(own), view_of(weights), Part::whole, unlimited);
      for (Index b = 0; b < length(added); ++b)
        for (Index a = 0; a < length(known); ++a)
          if (last_clique[known[a]] != &clique)
            Y(known[a], added[b]) = Y(added[b], known[a]) = filled(a, b);
    }
    known.insert(known.end(), added.begin(), added.end());
  }
  Y.diagonal().array() += shift;
  pack_symmetric(Y, packed);
}

std::optional<SplitCone> try_to_split(const ConicProblem& p, const Cone& cone, Monitor& monitor) {
  if (cone.kind != ConeKind::semidefinite || cone.side() < kLeastSplitSide) return std::nullopt;
  Sparse triangle;
  for (int j = 0, row = cone.first, side = static_cast<int>(cone.side()); j < side;
       ++j, ++row, triangle.end_line())
    for (int i = 0; i < j; ++i, ++row)
      if (p.b[row] != 0 || p.A->row_length(row) > 0) triangle.index.push_back(i);
  if (triangle.entries() > kMostSplitDensity * cone.rows) return std::nullopt;
  SplitCone split{cone, find_cliques(triangle, monitor), {}};
  return split.is_cheaper(*p.A) ? std::optional(std::move(split)) : std::nullopt;
}

// The new variables come last. A clique of one vertex is a linear row.
class ChordalSplitting final : public ConicTransform {
 public:
  ChordalSplitting(const ConicProblem& p, std::vector<SplitCone> splits,
                   const std::vector<Cone>& unsplit)
      : n_(p.n()), m_(p.m()), splits_(std::move(splits)), source_(p.linear) {
    std::iota(source_.begin(), source_.end(), 0);
    std::vector<Cone> curved;
    place_cliques(true, curved);
    const Index linear = length(source_);
    place_cliques(false, curved);
    for (const Cone& cone : unsplit) {
      curved.push_back(cone);
      for (int i = 0; i < cone.rows; ++i) source_.push_back(cone.first + i);
    }
    place_cones(problem, p.equations, linear, std::move(curved));
    fill_rows(p, shared_columns().transposed());
  }

  ConicPoint recover(const ConicPoint& point, bool) const override {
    ConicPoint whole{point.x.head(n_), Vector(m_)};
    for (Index i = 0; i < length(source_); ++i)
      if (source_[i] >= 0) whole.y[source_[i]] = point.y[i];
    for (const SplitCone& split : splits_) split.complete(point.y, &whole.y[split.whole.first]);
    return whole;
  }

 private:
  void place_cliques(bool single_vertices, std::vector<Cone>& curved) {
    for (SplitCone& split : splits_) {
      split.first_rows.resize(split.cliques.size());
      for (Index k = 0; k < length(split.cliques); ++k) {
        if ((length(split.cliques[k].vertices) == 1) != single_vertices) continue;
        const int first = split.first_rows[k] = static_cast<int>(source_.size());
        SplitCone::for_each_entry(split.cliques[k], [&](int i, int j, bool is_shared) {
          source_.push_back(is_shared ? -1
                                      : split.whole.first + static_cast<int>(place_of_pair(i, j)));
        });
        if (!single_vertices)
          curved.push_back(
              {ConeKind::semidefinite, first, static_cast<int>(source_.size()) - first});
      }
    }
  }

  // Each adds to an entry of a clique's separator, and subtracts from the same entry of its parent.
  Sparse shared_columns() const {
    Sparse columns;
    columns.extent = length(source_);
    for (const SplitCone& split : splits_) {
      std::vector<int> place_in_parent(split.whole.side());
      for (Index k = 0; k < length(split.cliques); ++k) {
        const Clique& clique = split.cliques[k];
        if (clique.parent < 0) continue;
        const std::vector<int>& above = split.cliques[clique.parent].vertices;
        for (int a = 0; a < length(above); ++a) place_in_parent[above[a]] = a;
        Index row = split.first_rows[k];
        SplitCone::for_each_entry(clique, [&](int i, int j, bool is_shared) {
          if (!is_shared) return;
          columns.push(row++, -1);
          columns.push(split.first_rows[clique.parent] +
                           place_of_pair(place_in_parent[i], place_in_parent[j]),
                       1);
          columns.end_line();
        });
      }
    }
    return columns;
  }

  void fill_rows(const ConicProblem& p, const Sparse& shared) {
    Sparse rows;
    rows.extent = n_ + shared.extent;
    problem.b.resize(length(source_));
    for (Index i = 0; i < length(source_); ++i, rows.end_line()) {
      problem.b[i] = source_[i] < 0 ? 0 : p.b[source_[i]];
      if (source_[i] >= 0)
        p.A->for_each_in_row(source_[i], [&](Index j, double v) { rows.push(j, v); });
      for (int k = shared.start[i]; k < shared.start[i + 1]; ++k)
        rows.push(n_ + shared.index[k], shared.value[k]);
    }
    set_extended_objective(problem, p, rows.extent);
    problem.A = make_shared_matrix(DataMatrix::from_rows(std::move(rows), false));
  }

  Index n_, m_;
  std::vector<SplitCone> splits_;
  std::vector<int> source_;  // each row's number in the original problem, or -1
};

}  // namespace

std::shared_ptr<const ConicTransform> split_sparse_cones(const ConicProblem& p, Monitor& monitor) {
  std::vector<SplitCone> splits;
  std::vector<Cone> unsplit;
  for (const Cone& cone : p.curved) {
    std::optional<SplitCone> split = try_to_split(p, cone, monitor);
    split ? splits.push_back(std::move(*split)) : unsplit.push_back(cone);
  }
  if (splits.empty()) return nullptr;
  return std::make_shared<const ChordalSplitting>(p, std::move(splits), unsplit);
}

}  // namespace lagrangian
