// A sparse matrix whose entries can be added and removed, as doubly linked lists of its columns and
// rows. A "line" is either: column j is line j, and row i is line n + i, as in `Box`.
#pragma once

#include "core/data_matrix.hpp"

namespace lagrangian {

class LinkedMatrix {
 public:
  LinkedMatrix(const DataMatrix& A, Monitor& monitor)
      : n_(static_cast<int>(A.cols())), first_(n_ + A.rows(), kNone), count_(first_.size(), 0) {
    entries_.reserve(A.nonzeros() + A.nonzeros() / 8);
    for (int i = 0; i < A.rows(); ++i) {
      if (i % 16384 == 16383) monitor.checkpoint();
      A.for_each_in_row(i, [&](Index j, double v) { insert(n_ + i, static_cast<int>(j), v); });
    }
  }

  int count(int line) const { return count_[line]; }

  // visit(crossing line, value) for each entry of a line. It must not remove entries of that line.
  template <class Visitor>
  void for_each(int line, Visitor visit) const {
    const int side = line >= n_;
    for (int p = first_[line]; p != kNone; p = entries_[p].next[side])
      visit(entries_[p].line[!side], entries_[p].value);
  }

  // Whether holds(crossing line, value) is true of each entry.
  template <class Predicate>
  bool all_of(int line, Predicate holds) const {
    const int side = line >= n_;
    for (int p = first_[line]; p != kNone; p = entries_[p].next[side])
      if (!holds(entries_[p].line[!side], entries_[p].value)) return false;
    return true;
  }

  // Adds to an entry, which is removed if the sum is only rounding. Returns the entries searched.
  int add(int row, int column, double change) {
    const int side = count_[row] < count_[column], searched = count_[side ? row : column];
    int p = first_[side ? row : column];
    while (p != kNone && entries_[p].line[!side] != (side ? column : row))
      p = entries_[p].next[side];
    if (p == kNone)
      insert(row, column, change);
    else if (std::abs(entries_[p].value += change) <= kRounding * std::abs(change))
      erase(p);
    return searched;
  }

  void clear(int line) {
    while (first_[line] != kNone) erase(first_[line]);
  }

 private:
  static constexpr int kNone = -1;

  // Each pair is for the entry's column, and then for its row.
  struct Entry {
    int line[2], next[2], previous[2];
    double value;
  };

  void insert(int row, int column, double value) {
    const int p = static_cast<int>(entries_.size());
    entries_.push_back({{column, row}, {first_[column], first_[row]}, {kNone, kNone}, value});
    for (const int side : {0, 1}) {
      const int line = side ? row : column;
      if (first_[line] != kNone) entries_[first_[line]].previous[side] = p;
      first_[line] = p;
      ++count_[line];
    }
  }

  void erase(int p) {
    const Entry& entry = entries_[p];
    for (const int side : {0, 1}) {
      const int next = entry.next[side], previous = entry.previous[side];
      (previous == kNone ? first_[entry.line[side]] : entries_[previous].next[side]) = next;
      if (next != kNone) entries_[next].previous[side] = previous;
      --count_[entry.line[side]];
    }
  }

  int n_;
  std::vector<int> first_, count_;
  std::vector<Entry> entries_;
};

}  // namespace lagrangian
