#pragma once

#include "core/types.hpp"

namespace lagrangian {

// Compressed lines (rows or columns, as the holder says): line k has the entries from `start[k]`
// up to `start[k + 1]`, at positions `index` below `extent`.
struct Sparse {
  Index extent = 0;
  std::vector<int> start{0}, index;
  std::vector<double> value;

  Index lines() const { return length(start) - 1; }
  Index entries() const { return length(index); }

  void push(Index position, double v) {
    index.push_back(static_cast<int>(position));
    value.push_back(v);
  }
  void end_line() { start.push_back(static_cast<int>(index.size())); }
  void reserve(Index line_count, Index entry_count);

  // The other orientation. Its positions are in order, whether or not these are.
  Sparse transposed() const;

  // out[k] = line k · x
  void multiply(const double* x, double* out) const;

  bool same_pattern(const Sparse& other) const {
    return extent == other.extent && start == other.start && index == other.index;
  }
};

}  // namespace lagrangian
