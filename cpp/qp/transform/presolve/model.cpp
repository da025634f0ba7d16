#include "qp/transform/presolve/model.hpp"

namespace lagrangian {
namespace {

// Presolve may visit each entry this many times. A long row beside a long chain of reductions would
// otherwise take quadratic time.
constexpr Index kMostVisits = 60;
constexpr Index kVisitsPerCheckpoint = 1 << 18;

}  // namespace

PresolveModel::PresolveModel(const Problem& p, Postsolve& postsolve, Monitor& monitor)
    : A(*p.A, monitor),
      bounds(p.size()),
      cost(p.q),
      P_(*p.P),
      postsolve_(postsolve),
      monitor_(monitor),
      n_(static_cast<int>(p.n())),
      state_(p.size(), kQueued),
      activities_(p.m()),
      moved_(p.m(), 0.0),
      current_(p.size()),
      work_left_(kMostVisits * (p.A->nonzeros() + p.size())),
      next_checkpoint_(work_left_) {
  monitor.checkpoint();
  for (int k = 0; k < size(); ++k) {
    bounds[k] = {p.lower[k], p.upper[k]};
    current_[k] = k;
  }
  P_.for_each([&](Index j, Index, double) { state_[j] |= kCurved; });
}

bool PresolveModel::spend(Index entries) {
  if ((work_left_ -= entries) < next_checkpoint_) {
    monitor_.checkpoint();
    next_checkpoint_ = work_left_ - kVisitsPerCheckpoint;
  }
  return work_left_ > 0 && !conflict;
}

int PresolveModel::next_line() {
  for (;;) {
    if (position_ == current_.size()) {
      current_.swap(waiting_);
      waiting_.clear();
      position_ = 0;
      if (current_.empty()) return -1;
    }
    const int line = current_[position_++];
    state_[line] &= ~kQueued;
    if (!is_removed(line)) return spend(1 + A.count(line)) ? line : -1;
  }
}

void PresolveModel::touch(int line) {
  if (!(state_[line] & kQueued)) waiting_.push_back(line);
  state_[line] = (state_[line] | kQueued) & ~kHasActivity;
}

const Activity& PresolveModel::activity(int row) {
  Activity& result = activities_[row - n_];
  if (state_[row] & kHasActivity) return result;
  state_[row] |= kHasActivity;
  spend(A.count(row));
  Activity sums;
  const auto add = [](Extreme& extreme, double term) {
    const bool is_finite = std::abs(term) < kInfinity;
    extreme.infinite += !is_finite;
    extreme.finite += is_finite ? term : 0;
    extreme.terms += is_finite ? std::abs(term) : 0;
  };
  A.for_each(row, [&](int column, double a) {
    const double one = a * bounds[column].lower, other = a * bounds[column].upper;
    add(sums.least, std::min(one, other));
    add(sums.greatest, std::max(one, other));
  });
  return result = sums;
}

NonzeroRange PresolveModel::save(int line, int except) {
  std::vector<Nonzero>& terms = postsolve_.terms;
  const Index first = length(terms);
  A.for_each(line, [&](int other, double a) {
    if (other != except) terms.push_back({other, a});
  });
  return {first, length(terms)};
}

void PresolveModel::drop(int line) {
  A.for_each(line, [&](int other, double) { touch(other); });
  A.clear(line);
  state_[line] |= kRemoved;
  ++removed_;
}

void PresolveModel::set_bounds(int line, Interval interval) {
  bounds[line] = interval;
  touch(line);
  spend(A.count(line));
  A.for_each(line, [&](int other, double) { touch(other); });
}

Tightened PresolveModel::tighten(int line, Interval implied) {
  const Interval old = bounds[line];
  const Tightened tightened{implied.lower > old.lower, implied.upper < old.upper};
  if (tightened.lower || tightened.upper)
    set_bounds(line, {old.nearest(implied.lower), old.nearest(implied.upper)});
  return tightened;
}

void PresolveModel::shift_row(int row, double change) {
  moved_[row - n_] += std::abs(change);
  for (double* bound : {&bounds[row].lower, &bounds[row].upper})
    if (std::abs(*bound += change) <= 2 * kEpsilon * std::abs(change)) *bound = 0;
}

// What is left of a cost that cancels must be zero, or it could make the problem unbounded.
void PresolveModel::add_to_cost(int column, double change) {
  if (std::abs(cost[column] += change) <= kRounding * std::abs(change)) cost[column] = 0;
  touch(column);
}

void PresolveModel::subtract_from_cost(int row, double factor) {
  if (factor != 0) A.for_each(row, [&](int column, double a) { add_to_cost(column, -factor * a); });
}

void PresolveModel::fix_column(int column, double value) {
  const NonzeroRange rows = save(column);
  const double own_cost = cost[column];
  std::vector<Nonzero>& terms = postsolve_.terms;
  P_.for_each_in_row(column, [&](Index k, double v) {
    if (is_removed(static_cast<int>(k))) return;
    terms.push_back({static_cast<int>(k), v});
    add_to_cost(static_cast<int>(k), v * value);
  });
  record(FixedColumn{column, value, own_cost, rows, {rows.end, length(terms)}});
  if (value != 0) A.for_each(column, [&](int row, double a) { shift_row(row, -a * value); });
  drop(column);
}

void PresolveModel::substitute(int row, int column, double pivot) {
  const Substitution step{
      row, column, pivot, bounds[row].lower, cost[column], save(row, column), save(column, row)};
  record(step);
  subtract_from_cost(row, step.cost / pivot);
  drop(row);
  drop(column);
  const std::vector<Nonzero>& terms = postsolve_.terms;
  for (Index r = step.rows.first; r < step.rows.end; ++r) {
    const double factor = -terms[r].value / pivot;
    shift_row(terms[r].line, factor * step.bound);
    for (Index c = step.columns.first; c < step.columns.end; ++c)
      spend(1 + A.add(terms[r].line, terms[c].line, factor * terms[c].value) / 4);
  }
}

void PresolveModel::refute(std::initializer_list<Nonzero> rows) {
  Vector& w = conflict.emplace(Vector::Zero(size()));
  for (const Nonzero& row : rows) w[row.line] = row.value;
  // The columns' terms cancel between parallel rows.
  if (rows.size() == 1)
    A.for_each(rows.begin()->line,
               [&](int column, double a) { w[column] = -a * rows.begin()->value; });
}

}  // namespace lagrangian
