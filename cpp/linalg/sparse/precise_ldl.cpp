#include "linalg/sparse/precise_ldl.hpp"

#include "core/machine.hpp"

namespace lagrangian {
namespace {

CompensatedSum precise_product(const CompensatedSum& a, const CompensatedSum& b) {
  CompensatedSum product;
  product.add_product(a, b);
  return product.normalised();
}

// One step of Newton's method from the reciprocal in double precision.
CompensatedSum precise_reciprocal(const CompensatedSum& v) {
  const double first = 1 / v.high();
  CompensatedSum error(1);
  error.add_product(-first, v);
  return CompensatedSum(first, first * error.value()).normalised();
}

}  // namespace

PreciseLdl::PreciseLdl(const Sparse& triangle, Elimination elimination)
    : elimination_(std::move(elimination)), start_{0} {
  const Index size = triangle.lines();
  std::vector<int> position(size);
  for (int k = 0; k < size; ++k) position[elimination_.order[k]] = k;
  // Each entry is first a line of its own, so that transposing sorts the entries into rows.
  Sparse entries;
  entries.extent = size;
  std::vector<int> column;
  for (int i = 0; i < size; ++i)
    for (int p = triangle.start[i]; p < triangle.start[i + 1]; ++p, entries.end_line()) {
      const auto [lesser, greater] = std::minmax(position[i], position[triangle.index[p]]);
      entries.push(greater, p);
      column.push_back(lesser);
    }
  rows_ = entries.transposed();
  for (int& entry : rows_.index) entry = column[entry];
  for (const int count : elimination_.count) start_.push_back(start_.back() + count - 1);
  entries_ = allocate(start_.back(), 2, "a factor in extended precision");
  index_.resize(start_.back());
  inverse_pivots_.resize(size);
}

void PreciseLdl::subtract_column(int j, const CompensatedSum& factor) {
  const Index first = start_[j], count = end_[j] - first;
  if (count == 0) return;
  const double *column_high = &entries_(first, 0), *column_low = &entries_(first, 1);
  const int* rows = &index_[first];
  const CompensatedSum negated = -factor;
  const auto update = [&](Index p, double& high, double& low) {
    CompensatedSum sum(high, low);
    sum.add_product(negated, {column_high[p], column_low[p]});
    high = sum.high(), low = sum.low();
  };
  if (rows[count - 1] - rows[0] == count - 1) {
    double *high = &high_[rows[0]], *low = &low_[rows[0]];
#pragma omp simd
    for (Index p = 0; p < count; ++p) update(p, high[p], low[p]);
  } else {
    for (Index p = 0; p < count; ++p) update(p, high_[rows[p]], low_[rows[p]]);
  }
}

bool PreciseLdl::factor(const CompensatedSum* values, const Vector& floor, Monitor& monitor) {
  const int size = static_cast<int>(rows_.lines());
  high_.setZero(size);
  low_.setZero(size);
  end_ = start_;
  std::vector<int> seen_by(size, -1), reach(size);
  for (int k = 0; k < size; ++k) {
    if (k % 64 == 63) monitor.checkpoint();
    // Row k of L has the paths from its entries up the elimination tree. They are gathered at the
    // end of `reach`, descendants first.
    int top = size;
    seen_by[k] = k;
    for (int p = rows_.start[k]; p < rows_.start[k + 1]; ++p) {
      set_unknown(rows_.index[p], values[static_cast<Index>(rows_.value[p])]);
      int path = 0;
      for (int j = rows_.index[p]; std::exchange(seen_by[j], k) != k; j = elimination_.parent[j])
        reach[path++] = j;
      while (path > 0) reach[--top] = reach[--path];
    }
    CompensatedSum pivot = values[rows_.entries() + elimination_.order[k]];
    for (; top < size; ++top) {
      const int j = reach[top];
      const CompensatedSum scaled = unknown(j), entry = precise_product(scaled, inverse_pivots_[j]);
      set_unknown(j, {});
      subtract_column(j, scaled);
      pivot.add_product(-entry, scaled);
      index_[end_[j]] = k;
      entries_.row(end_[j]++) << entry.high(), entry.low();
    }
    if (!(pivot.value() / floor[elimination_.order[k]] > 1)) return false;
    inverse_pivots_[k] = precise_reciprocal(pivot.normalised());
  }
  return true;
}

void PreciseLdl::solve(const double* rhs, double* solution) {
  const int size = static_cast<int>(rows_.lines());
  for (int k = 0; k < size; ++k) set_unknown(k, rhs[elimination_.order[k]]);
  for (int k = 0; k < size; ++k) subtract_column(k, unknown(k));
  for (int k = size - 1; k >= 0; --k) {
    CompensatedSum sum = precise_product(unknown(k), inverse_pivots_[k]);
    for (Index p = start_[k]; p < end_[k]; ++p)
      sum.add_product({-entries_(p, 0), -entries_(p, 1)}, {high_[index_[p]], low_[index_[p]]});
    set_unknown(k, sum.normalised());
    solution[elimination_.order[k]] = high_[k];
  }
}

}  // namespace lagrangian
