#pragma once

#include "core/types.hpp"

namespace lagrangian {

// A matrix in CSR or CSC form. A "line" is a row or a column, whichever its owner stores. Line k
// holds the entries start[k] ≤ p < start[k + 1], at positions 0 ≤ index[p] < extent.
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

  // CSR to CSC, or the reverse. The result has sorted indices even if this matrix does not.
  Sparse transposed() const;

  // The line number of each entry, as in coordinate (COO) form.
  std::vector<int> line_numbers() const;

  // Line k times x.
  double dot(Index k, const double* x) const;

  bool same_pattern(const Sparse& other) const {
    return extent == other.extent && start == other.start && index == other.index;
  }
};

// Σ values[p] · x[index[p]]
inline double indexed_dot(const double* values, const int* index, Index count, const double* x) {
  double sums[4] = {};
  Index p = 0;
  for (; p + 4 <= count; p += 4)
    for (int k = 0; k < 4; ++k) sums[k] += values[p + k] * x[index[p + k]];
  for (; p < count; ++p) sums[0] += values[p] * x[index[p]];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

inline double Sparse::dot(Index k, const double* x) const {
  return indexed_dot(value.data() + start[k], index.data() + start[k], start[k + 1] - start[k], x);
}

}  // namespace lagrangian
