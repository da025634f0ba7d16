#include "qp/transform/presolve/presolve.hpp"

#include "core/machine.hpp"
#include "qp/transform/presolve/model.hpp"

namespace lagrangian {
namespace {

// Below this many variables and rows, presolve was measured to cost more than it saves.
constexpr Index kLeastPresolvedSize = 100;
// The rules that scan the whole problem are repeated while a round removes this fraction of it.
constexpr double kLeastRoundGain = 0.03;
constexpr int kMostPresolveRounds = 6;
// A smaller reduction does not repay building a second problem.
constexpr double kLeastUsefulGain = 0.05;
constexpr double kPresolveBytesPerEntry = 128;

void reduce_queued(PresolveModel& model) {
  for (int line; (line = model.next_line()) >= 0;)
    line < model.n() ? reduce_column(model, line) : reduce_row(model, line);
}

void apply_rules(PresolveModel& model) {
  reduce_queued(model);
  for (int round = 0; round < kMostPresolveRounds && model.spend(0); ++round) {
    const Index before = model.removed();
    for (int column = 0; column < model.n() && model.spend(model.A.count(column)); ++column)
      substitute_if_free(model, column);
    reduce_queued(model);
    merge_parallel_lines(model);
    reduce_queued(model);
    if (model.removed() - before <= kLeastRoundGain * (model.size() - before)) break;
  }
}

bool may_be_forcing(const Problem& p, Index equation) {
  double least = 0, greatest = 0;
  p.A->for_each_in_row(equation, [&](Index j, double a) {
    least += std::min(a * p.lower[j], a * p.upper[j]);
    greatest += std::max(a * p.lower[j], a * p.upper[j]);
  });
  const double bound = p.lower[p.n() + equation], rounding = 1e-9 * std::abs(bound);
  return least >= bound - rounding || greatest <= bound + rounding;
}

// Whether enough lines are of a kind that a rule may remove. A column in P seldom is unless it is
// fixed, nor is an equation among several such columns.
bool has_candidates(const Problem& p) {
  const Sparse &rows = p.A->by_row(), &curvature = p.P->by_row();
  Index count = 0;
  for (Index j = 0; j < p.n(); ++j)
    count += curvature.start[j + 1] == curvature.start[j] || p.is_equality(j) ||
             p.A->by_column().start[j + 1] == p.A->by_column().start[j];
  for (Index i = 0; i < p.m(); ++i)
    count +=
        !p.is_equality(p.n() + i) || rows.start[i + 1] - rows.start[i] <= 1 || may_be_forcing(p, i);
  return count >= kLeastUsefulGain * p.size();
}

// Products of extreme data can overflow.
bool is_well_formed(const Problem& p) {
  return all_finite(p.q) && std::isfinite(p.A->largest_entry()) &&
         (p.lower.array() <= p.upper.array() && p.lower.array() < kInfinity &&
          p.upper.array() > -kInfinity)
             .all();
}

}  // namespace

bool Presolved::suits(const Problem& p) {
  return p.size() >= kLeastPresolvedSize && p.m() > 0 && p.A->is_sparse() && p.P->is_sparse() &&
         !p.has_only_equalities() && has_candidates(p);
}

Presolved::Presolved(const Problem& problem, Monitor& monitor) : original_(problem) {
  require_memory(kPresolveBytesPerEntry * (problem.A->nonzeros() + problem.size()), "presolve");
  postsolve_.steps.reserve(problem.size());
  postsolve_.terms.reserve(problem.A->nonzeros());
  PresolveModel model(problem, postsolve_, monitor);
  apply_rules(model);
  if (model.conflict) {
    Point certificate{Vector::Zero(problem.n()), std::move(*model.conflict)};
    postsolve_.undo(certificate, true);
    conflict_ = std::move(certificate.multipliers);
  } else if (model.removed() >= kLeastUsefulGain * problem.size()) {
    monitor.checkpoint();
    extract(model);
    if (!is_well_formed(reduced_)) reduced_ = {};
  }
}

void Presolved::extract(const PresolveModel& model) {
  std::vector<int> number(model.size(), -1);
  Index n = 0;
  for (int line = 0; line < model.size(); ++line) {
    if (model.is_removed(line)) continue;
    number[line] = static_cast<int>(lines_.size());
    lines_.push_back(line);
    n += line < model.n();
  }
  const Index size = length(lines_);
  reduced_.q.resize(n);
  reduced_.lower.resize(size);
  reduced_.upper.resize(size);
  Sparse rows, curvature;
  rows.extent = curvature.extent = n;
  rows.reserve(size - n, original_.A->nonzeros());
  curvature.reserve(n, original_.P->nonzeros());
  for (Index k = 0; k < size; ++k) {
    const int line = lines_[k];
    reduced_.lower[k] = model.bounds[line].lower;
    reduced_.upper[k] = model.bounds[line].upper;
    if (k < n) {
      reduced_.q[k] = model.cost[line];
      original_.P->for_each_in_row(line, [&](Index j, double v) {
        if (number[j] >= 0) curvature.push(number[j], v);
      });
      curvature.end_line();
    } else {
      model.A.for_each(line, [&](int column, double a) {
        if (a != 0) rows.push(number[column], a);
      });
      rows.end_line();
    }
  }
  reduced_.P = make_shared_matrix(DataMatrix::from_rows(std::move(curvature), true));
  reduced_.A = make_shared_matrix(DataMatrix::from_columns(rows.transposed()));  // which sorts them
}

Point Presolved::expand(const Point& point, bool is_certificate) const {
  Point full = Point::zero(original_);
  for (Index k = 0; k < length(lines_); ++k) {
    if (k < point.x.size()) full.x[lines_[k]] = point.x[k];
    full.multipliers[lines_[k]] = reduced_.admissible(k, point.multipliers[k]);
  }
  postsolve_.undo(full, is_certificate);
  return full;
}

}  // namespace lagrangian
