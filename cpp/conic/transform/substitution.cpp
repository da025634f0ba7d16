// Gaussian elimination of equations. Modelling tools give most cones variables of their own, tied
// to the others by short equations. Without those the Newton system is several times smaller.
#include "conic/transform/transform.hpp"
#include "qp/transform/presolve/linked_matrix.hpp"

namespace lagrangian {
namespace {

// The least pivot, as a fraction of its row's largest entry. With one other entry in its column,
// an elimination only scales a row, and no rounding errors can build up.
constexpr double kLeastPivot = 0.1, kLeastLonePivot = 1e-3;
// Each entry may be visited this many times. Merging a chain of rows could take quadratic time.
constexpr Index kMostEntryVisits = 30;

class EquationSubstitution final : public ConicTransform {
 public:
  EquationSubstitution(const ConicProblem& p, Monitor& monitor);

  bool is_useful() const { return !steps_.empty(); }
  ConicPoint recover(const ConicPoint& point, bool is_ray) const override;
  std::optional<ConicPoint> forward(const ConicPoint& point) const override {
    return ConicPoint{point.x(columns_), point.y(rows_)};
  }

 private:
  // Lines 2k and 2k + 1 of `others_` hold the other entries of step k's row and column.
  struct Step {
    int row, column;
    double pivot, bound, cost;
  };

  std::optional<Step> choose_pivot(const LinkedMatrix& A, int row) const;
  Index eliminate(LinkedMatrix& A, const Step& step);
  void extract(const ConicProblem& p, const LinkedMatrix& A);

  int n_;
  Vector q_, b_, curvature_;
  std::vector<char> must_stay_short_;  // for each row
  std::vector<Step> steps_;
  Sparse others_;
  std::vector<int> columns_, rows_;  // those that remain
};

EquationSubstitution::EquationSubstitution(const ConicProblem& p, Monitor& monitor)
    : n_(static_cast<int>(p.n())),
      q_(p.q),
      b_(p.b),
      curvature_(p.P->diagonal()),
      must_stay_short_(p.m()) {
  for (const Cone& cone : p.curved)
    std::fill_n(&must_stay_short_[cone.first], cone.rows, cone.kind != ConeKind::semidefinite);
  LinkedMatrix A(*p.A, monitor);
  steps_.reserve(p.equations);
  others_.reserve(2 * p.equations, p.A->nonzeros());
  Index visits_left = kMostEntryVisits * p.A->nonzeros();
  for (int row = 0; row < p.equations && visits_left > 0 && length(steps_) + 1 < n_; ++row) {
    if (row % 4096 == 4095) monitor.checkpoint();
    visits_left -= A.count(n_ + row);
    if (const auto step = choose_pivot(A, row)) visits_left -= eliminate(A, *step);
  }
  if (is_useful()) extract(p, A);
}

// Markowitz's (1957) choice: the shortest column among those whose entry is large enough. With r
// entries in the row and c in the column, none are added on balance if (r - 2)(c - 2) ≤ 2.
std::optional<EquationSubstitution::Step> EquationSubstitution::choose_pivot(const LinkedMatrix& A,
                                                                             int row) const {
  const Index entries = A.count(n_ + row);
  double most = 0;
  A.for_each(n_ + row, [&](int, double a) { most = std::max(most, std::abs(a)); });
  std::optional<Step> best;
  A.for_each(n_ + row, [&](int j, double a) {
    const Index count = A.count(j);
    if (curvature_[j] != 0 || (entries - 2) * (count - 2) > 2 ||
        std::abs(a) < (count <= 2 ? kLeastLonePivot : kLeastPivot) * most)
      return;
    if (best && std::pair(count, -std::abs(a)) >=
                    std::pair<Index, double>(A.count(best->column), -std::abs(best->pivot)))
      return;
    const auto stays_short = [&](int line, double) {
      return !must_stay_short_[line - n_] || A.count(line) + entries - 2 <= kShortConeRow;
    };
    if (entries <= 2 || A.all_of(j, stays_short)) best = Step{row, j, a, b_[row], q_[j]};
  });
  return best;
}

// Returns the number of entries that it visited.
Index EquationSubstitution::eliminate(LinkedMatrix& A, const Step& step) {
  // What is left of a number that cancels must be zero, or it could make the problem unsolvable.
  const auto subtract = [](double& value, double change) {
    if (std::abs(value -= change) <= kRounding * std::abs(change)) value = 0;
  };
  const Index row_start = others_.entries();
  A.for_each(n_ + step.row, [&](int j, double a) {
    if (j != step.column) others_.push(j, a), subtract(q_[j], step.cost * (a / step.pivot));
  });
  others_.end_line();
  const Index column_start = others_.entries();
  A.for_each(step.column, [&](int line, double a) {
    if (line != n_ + step.row) others_.push(line - n_, a);
  });
  others_.end_line();
  A.clear(n_ + step.row);
  A.clear(step.column);
  Index visits = others_.entries() - row_start;
  for (Index r = column_start; r < others_.entries(); ++r) {
    const double factor = others_.value[r] / step.pivot;
    subtract(b_[others_.index[r]], factor * step.bound);
    for (Index c = row_start; c < column_start; ++c)
      visits += 1 + A.add(n_ + others_.index[r], others_.index[c], -factor * others_.value[c]) / 4;
  }
  steps_.push_back(step);
  return visits;
}

void EquationSubstitution::extract(const ConicProblem& p, const LinkedMatrix& A) {
  std::vector<int> number(n_ + p.m(), 0);
  for (const Step& step : steps_) number[step.column] = number[n_ + step.row] = -1;
  for (int line = 0; line < length(number); ++line) {
    if (number[line] < 0) continue;
    std::vector<int>& kept = line < n_ ? columns_ : rows_;
    number[line] = static_cast<int>(kept.size());
    kept.push_back(line < n_ ? line : line - n_);
  }
  Sparse columns;
  columns.extent = length(rows_);
  columns.reserve(length(columns_), p.A->nonzeros());
  for (const int j : columns_) {
    A.for_each(j, [&](int line, double a) {
      if (a != 0) columns.push(number[line], a);
    });
    columns.end_line();
  }
  problem.A = make_shared_matrix(DataMatrix::from_rows(columns.transposed(), false));
  problem.P = renumbered_curvature(*p.P, columns_, 0, length(columns_));
  problem.q = q_(columns_);
  problem.b = b_(rows_);
  place_cones(problem, p.equations - length(steps_), p.linear - length(steps_), p.curved);
}

ConicPoint EquationSubstitution::recover(const ConicPoint& point, bool is_ray) const {
  ConicPoint full{Vector(n_), Vector(b_.size())};
  for (Index k = 0; k < length(columns_); ++k) full.x[columns_[k]] = point.x[k];
  for (Index k = 0; k < length(rows_); ++k) full.y[rows_[k]] = point.y[k];
  for (Index k = length(steps_) - 1; k >= 0; --k) {
    const Step& step = steps_[k];
    const double bound = is_ray ? 0 : step.bound, cost = is_ray ? 0 : step.cost;
    full.x[step.column] = (bound - others_.dot(2 * k, full.x.data())) / step.pivot;
    full.y[step.row] = -(cost + others_.dot(2 * k + 1, full.y.data())) / step.pivot;
  }
  return full;
}

}  // namespace

std::shared_ptr<const ConicTransform> substitute_equations(const ConicProblem& p,
                                                           Monitor& monitor) {
  if (p.equations == 0) return nullptr;
  auto substitution = std::make_shared<const EquationSubstitution>(p, monitor);
  return substitution->is_useful() ? substitution : nullptr;
}

}  // namespace lagrangian
