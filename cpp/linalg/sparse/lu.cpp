#include "linalg/sparse/lu.hpp"

namespace lagrangian {
namespace {

// A pivot is at least this fraction of the largest entry left in its column.
constexpr double kPivotThreshold = 0.1;
// The search for a pivot ends after this many lines that hold a candidate.
constexpr int kSearchedLines = 4;
constexpr Index kMostUpdates = 200;
constexpr double kLuCheckpointWork = 1e7;

// Lines, in doubly linked lists by their numbers of entries.
class CountLists {
 public:
  CountLists(Index lines, Index most)
      : first_(most + 1, -1), next_(lines), previous_(lines), count_(lines, -1) {}

  int first(Index count) const { return count < length(first_) ? first_[count] : -1; }
  int next(int line) const { return next_[line]; }
  int count(int line) const { return count_[line]; }  // -1 if it is in no list

  void set(int line, int count) {
    if (count_[line] >= 0) {
      (previous_[line] < 0 ? first_[count_[line]] : next_[previous_[line]]) = next_[line];
      if (next_[line] >= 0) previous_[next_[line]] = previous_[line];
    }
    if ((count_[line] = count) < 0) return;
    previous_[line] = -1;
    next_[line] = std::exchange(first_[count], line);
    if (next_[line] >= 0) previous_[next_[line]] = line;
  }

 private:
  std::vector<int> first_, next_, previous_, count_;
};

void subtract_line(const Sparse& lines, Index k, double factor, Vector& v) {
  if (factor == 0) return;
  for (int p = lines.start[k]; p < lines.start[k + 1]; ++p)
    v[lines.index[p]] -= factor * lines.value[p];
}

// The part of the matrix that is not yet eliminated: its columns, and the patterns of its rows. A
// row's pattern may still list columns that have gone.
class MarkowitzElimination {
 public:
  MarkowitzElimination(const Sparse& columns, double tolerance, LuFactors& lu)
      : lu_(lu),
        columns_(columns.lines()),
        rows_(columns.extent),
        least_(columns.lines()),
        largest_(columns.lines(), -1.0),
        by_column_(columns.lines(), columns.extent),
        by_row_(columns.extent, columns.lines()),
        place_(columns.extent, -1) {
    for (int j = 0; j < columns.lines(); ++j) {
      for (int p = columns.start[j]; p < columns.start[j + 1]; ++p) {
        columns_[j].push_back({columns.index[p], columns.value[p]});
        rows_[columns.index[p]].push_back(j);
      }
      least_[j] = tolerance * largest_in(j);
      by_column_.set(j, static_cast<int>(columns_[j].size()));
    }
    for (int i = 0; i < columns.extent; ++i) by_row_.set(i, static_cast<int>(rows_[i].size()));
  }

  std::vector<int> run(Monitor& monitor) {
    std::vector<int> chosen(rows_.size(), -1);
    double next_checkpoint = kLuCheckpointWork;
    for (Pivot pivot; (pivot = find_pivot()).row >= 0;) {
      eliminate(pivot);
      chosen[pivot.row] = pivot.column;
      if (lu_.work < next_checkpoint) continue;
      monitor.checkpoint();
      next_checkpoint = lu_.work + kLuCheckpointWork;
    }
    return chosen;
  }

 private:
  struct Entry {
    int row;
    double value;
  };
  struct Pivot {
    int row = -1, column = -1;
    double fill = kInfinity;  // Markowitz's bound on it
  };

  double largest_in(int j) {
    if (largest_[j] >= 0) return largest_[j];
    largest_[j] = 0;
    for (const Entry& entry : columns_[j])
      largest_[j] = std::max(largest_[j], std::abs(entry.value));
    return largest_[j];
  }

  std::vector<Entry>::iterator find(int i, int j) {
    return std::find_if(columns_[j].begin(), columns_[j].end(),
                        [&](const Entry& entry) { return entry.row == i; });
  }

  void remove_column(int j) {
    for (const Entry& entry : columns_[j]) by_row_.set(entry.row, by_row_.count(entry.row) - 1);
    by_column_.set(j, -1);
  }

  void consider(const Entry& entry, int j, Pivot& best) {
    const double fill = (by_row_.count(entry.row) - 1.0) * (by_column_.count(j) - 1.0),
                 size = std::abs(entry.value);
    if (fill < best.fill && size > least_[j] && size >= kPivotThreshold * largest_in(j))
      best = {entry.row, j, fill};
  }

  Pivot find_pivot() {
    Pivot best;
    int searched = 0;
    const Index most = std::max(length(rows_), length(columns_));
    for (Index count = 1; count <= most; ++count) {
      const auto is_enough = [&] {
        return best.row >= 0 &&
               (++searched >= kSearchedLines || best.fill <= (count - 1.0) * (count - 1.0));
      };
      for (int j = by_column_.first(count), next; j >= 0; j = next) {
        next = by_column_.next(j);
        if (!(largest_in(j) > least_[j])) {
          remove_column(j);
          continue;
        }
        for (const Entry& entry : columns_[j]) consider(entry, j, best);
        if (is_enough()) return best;
      }
      for (int i = by_row_.first(count); i >= 0; i = by_row_.next(i)) {
        for (const int j : rows_[i])
          if (by_column_.count(j) > 0) consider(*find(i, j), j, best);
        lu_.work += length(rows_[i]);
        if (is_enough()) return best;
      }
    }
    return best;
  }

  void eliminate(const Pivot& pivot) {
    remove_column(pivot.column);
    by_row_.set(pivot.row, -1);
    const double inverse = lu_.inverse_diagonal[pivot.row] =
        1 / find(pivot.row, pivot.column)->value;
    Sparse &lower = lu_.lower.lines, &upper = lu_.upper.lines;
    const Index first = lower.entries();
    for (const Entry& entry : columns_[pivot.column])
      if (entry.row != pivot.row && entry.value != 0) lower.push(entry.row, entry.value * inverse);
    for (const int j : rows_[pivot.row]) {
      if (by_column_.count(j) < 0) continue;
      const auto entry = find(pivot.row, j);
      const double value = entry->value;
      *entry = columns_[j].back();
      columns_[j].pop_back();
      upper.push(j, value);
      if (value != 0 && lower.entries() > first) update_column(j, value, first);
      largest_[j] = -1;
      by_column_.set(j, static_cast<int>(columns_[j].size()));
      lu_.work += 10 + length(columns_[j]);
    }
    upper.end_line();
    lu_.upper.pivots.push_back(pivot.row);
    if (lower.entries() == first) return;
    lower.end_line();
    lu_.lower.pivots.push_back(pivot.row);
  }

  // Subtracts a multiple of the column of L that starts at `first`.
  void update_column(int j, double factor, Index first) {
    const Sparse& lower = lu_.lower.lines;
    std::vector<Entry>& column = columns_[j];
    for (int k = 0; k < length(column); ++k) place_[column[k].row] = k;
    for (Index p = first; p < lower.entries(); ++p) {
      const int i = lower.index[p], k = place_[i];
      const double change = -factor * lower.value[p];
      if (k >= 0 && k < length(column) && column[k].row == i) {
        if (std::abs(column[k].value += change) <= kRounding * std::abs(change))
          column[k].value = 0;
      } else {
        column.push_back({i, change});
        rows_[i].push_back(j);
        by_row_.set(i, by_row_.count(i) + 1);
      }
    }
  }

  LuFactors& lu_;
  std::vector<std::vector<Entry>> columns_;
  std::vector<std::vector<int>> rows_;
  std::vector<double> least_,
      largest_;  // of each column: the least pivot, and its largest entry or -1
  CountLists by_column_, by_row_;
  std::vector<int> place_;
};

}  // namespace

std::vector<int> SparseLu::factor(const Sparse& columns, double tolerance, Monitor& monitor) {
  *this = {};
  f_.inverse_diagonal.resize(columns.extent);
  const std::vector<int> chosen = MarkowitzElimination(columns, tolerance, f_).run(monitor);
  if (length(f_.upper.pivots) < columns.extent || columns.lines() > columns.extent) return chosen;
  std::vector<int> position(chosen.size());
  for (int i = 0; i < length(chosen); ++i) position[chosen[i]] = i;
  for (int& j : f_.upper.lines.index) j = position[j];
  f_.upper.lines.extent = columns.extent;
  upper_columns_ = f_.upper.lines.transposed();
  for (int& k : upper_columns_.index) k = f_.upper.pivots[k];
  return chosen;
}

void SparseLu::solve(Vector& v) const {
  for (Index k = 0; k < length(f_.lower.pivots); ++k)
    subtract_line(f_.lower.lines, k, v[f_.lower.pivots[k]], v);
  for (auto i = f_.upper.pivots.rbegin(); i != f_.upper.pivots.rend(); ++i)
    if (v[*i] != 0) subtract_line(upper_columns_, *i, v[*i] *= f_.inverse_diagonal[*i], v);
  for (Index k = 0; k < length(updates_.pivots); ++k)
    subtract_line(updates_.lines, k, v[updates_.pivots[k]] /= update_pivots_[k], v);
}

void SparseLu::solve_transposed(Vector& v) const {
  for (Index k = length(updates_.pivots) - 1; k >= 0; --k) {
    double& entry = v[updates_.pivots[k]];
    entry = (entry - updates_.lines.dot(k, v.data())) / update_pivots_[k];
  }
  for (Index k = 0; k < length(f_.upper.pivots); ++k)
    if (const int i = f_.upper.pivots[k]; v[i] != 0)
      subtract_line(f_.upper.lines, k, v[i] *= f_.inverse_diagonal[i], v);
  for (Index k = length(f_.lower.pivots) - 1; k >= 0; --k)
    v[f_.lower.pivots[k]] -= f_.lower.lines.dot(k, v.data());
}

void SparseLu::update(int position, const Vector& solved) {
  for (Index i = 0; i < solved.size(); ++i)
    if (solved[i] != 0 && i != position) updates_.lines.push(i, solved[i]);
  updates_.lines.end_line();
  updates_.pivots.push_back(position);
  update_pivots_.push_back(solved[position]);
}

// The updates' entries have been read about half as many times as there are updates.
bool SparseLu::is_stale() const {
  const double count = static_cast<double>(updates_.pivots.size());
  return count >= kMostUpdates ||
         0.5 * count * updates_.lines.entries() > 4 * f_.work + 200.0 * f_.inverse_diagonal.size();
}

}  // namespace lagrangian
