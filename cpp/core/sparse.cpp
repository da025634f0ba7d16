#include "core/sparse.hpp"

namespace lagrangian {

void Sparse::reserve(Index line_count, Index entry_count) {
  start.reserve(line_count + 1);
  index.reserve(entry_count);
  value.reserve(entry_count);
}

Sparse Sparse::transposed() const {
  Sparse result;
  result.extent = lines();
  result.index.resize(index.size());
  result.value.resize(index.size());
  // Counts sit two places ahead, so that filling leaves each start where it belongs.
  std::vector<int>& next = result.start;
  next.assign(extent + 2, 0);
  for (int i : index) ++next[i + 2];
  for (Index i = 2; i < extent + 2; ++i) next[i] += next[i - 1];
  for (int k = 0; k < lines(); ++k) {
    for (int p = start[k]; p < start[k + 1]; ++p) {
      const int place = next[index[p] + 1]++;
      result.index[place] = k;
      result.value[place] = value[p];
    }
  }
  next.pop_back();
  return result;
}

void Sparse::multiply(const double* x, double* out) const {
  const int *at = index.data(), *ends = start.data() + 1;
  const double* v = value.data();
  const Index count = lines();
  for (Index k = 0, p = 0; k < count; ++k) {
    const Index end = ends[k];
    double even = 0, odd = 0;
    for (; p + 1 < end; p += 2) {
      even += v[p] * x[at[p]];
      odd += v[p + 1] * x[at[p + 1]];
    }
    if (p < end) {
      even += v[p] * x[at[p]];
      ++p;
    }
    out[k] = even + odd;
  }
}

}  // namespace lagrangian
