#include "conic/interior/schur.hpp"

#include <numeric>

#include "core/lanes.hpp"
#include "core/machine.hpp"

namespace lagrangian {
namespace {

// A multiplication by an indexed operand costs as much as this many flops in a dense product.
constexpr double kIndexedFlops = 30;
// The Gram matrix is formed from the start if it takes at most this many times the flops.
constexpr double kGramPremium = 1.5;
// It is formed once accuracy is short, if it takes at most this many flops or this many
// times the sparse formulae's, and its factor has at most this many entries.
constexpr double kAffordableFlops = 5e9, kAffordableRatio = 10, kMostGramEntries = 5e7;

}  // namespace

SchurBlock::SchurBlock(const DataMatrix& A, const Semidefinite& cone, Index count,
                       const std::vector<int>& position)
    : side_(cone.side()), start_(count + 2, 0), order_(count) {
  const auto for_each_entry = [&](auto visit) {
    for (int column = 0; column < side_; ++column)
      for (int row = 0; row <= column; ++row)
        A.for_each_in_row(cone.first + packed_place(row, column), [&](Index j, double v) {
          visit(position[j], Entry{row, column, 0, 0, v / (row == column ? 2 : kRootTwo)});
        });
  };
  for_each_entry([&](int j, const Entry&) { ++start_[j + 2]; });
  std::partial_sum(start_.begin(), start_.end(), start_.begin());
  entries_.resize(start_.back());
  for_each_entry([&](int j, const Entry& entry) { entries_[start_[j + 1]++] = entry; });

  std::vector<int> slot(side_, -1);
  for (Index j = 0; j < count; ++j, touched_.end_line()) {
    const auto place = [&](int index) {
      if (slot[index] < touched_.start.back()) {
        slot[index] = static_cast<int>(touched_.entries());
        touched_.index.push_back(index);
      }
      return slot[index] - touched_.start.back();
    };
    for (int p = start_[j]; p < start_[j + 1]; ++p) {
      entries_[p].row_place = place(entries_[p].row);
      entries_[p].column_place = place(entries_[p].column);
    }
  }
  std::iota(order_.begin(), order_.end(), 0);
  std::stable_sort(order_.begin(), order_.end(), [&](int a, int b) {
    return start_[a + 1] - start_[a] > start_[b + 1] - start_[b];
  });
  double later = static_cast<double>(entries_.size());
  for (const int j : order_) {
    gram_flops_ += sparse_flops(j, 0, true) + (count + kIndexedFlops) * cone.rows();
    sparse_flops_ += std::min(sparse_flops(j, later, true), sparse_flops(j, later, false));
    later -= start_[j + 1] - start_[j];
  }
  uses_gram_ =
      gram_flops_ <= kGramPremium * sparse_flops_ && 1.0 * cone.rows() * count <= kMostGramEntries;
  M_ = allocate(count, count, "a Schur complement");
  for (Matrix* M : {&product_, &left_, &right_}) *M = allocate(side_, side_, "a Schur complement");
}

// Of column j: to form all of V A_j V and pick entries from it, or to form only those entries.
double SchurBlock::sparse_flops(Index j, double later_entries, bool multiplies_out) const {
  const double rank = touched_.start[j + 1] - touched_.start[j];
  return multiplies_out ? (rank + 5) * side_ * side_ + kIndexedFlops * later_entries
                        : kIndexedFlops * rank * later_entries;
}

bool SchurBlock::sharpen() {
  if (uses_gram_ || 1.0 * packed_place(0, side_) * M_.rows() > kMostGramEntries) return false;
  return uses_gram_ = gram_flops_ <= std::max(kAffordableFlops, kAffordableRatio * sparse_flops_);
}

// Sets T A_j T' = left · right'. `right` has the columns of T that A_j touches.
void SchurBlock::split_congruence(const Matrix& T, Index j) {
  rank_ = touched_.start[j + 1] - touched_.start[j];
  left_.leftCols(rank_).setZero();
  for (Index k = 0; k < rank_; ++k) right_.col(k) = T.col(touched_.index[touched_.start[j] + k]);
  for (int p = start_[j]; p < start_[j + 1]; ++p) {
    const Entry& e = entries_[p];
    add_multiple(e.value, &T(0, e.row), side_, &left_(0, e.column_place));
    add_multiple(e.value, &T(0, e.column), side_, &left_(0, e.row_place));
  }
}

const Matrix& SchurBlock::scaled_columns(const Semidefinite& cone, Monitor& monitor) {
  if (scaled_.size() == 0)
    scaled_ = allocate(packed_place(0, side_), M_.rows(), "a Schur complement");
  for (Index j = 0; j < M_.rows(); ++j) {
    if (j % 64 == 63) monitor.checkpoint();
    split_congruence(cone.root(), j);
    set_product(product_, view_of(left_).part(0, 0, side_, rank_),
                view_of(right_).part(0, 0, side_, rank_), Part::lower, monitor);
    pack_symmetric(product_, &scaled_(0, j));
  }
  return scaled_;
}

void SchurBlock::form_sparsely(const Matrix& R, Monitor& monitor) {
  V_.resize(side_, side_);
  set_product(V_, view_of(R).transposed(), view_of(R).transposed(), Part::lower, monitor);
  mirror_lower(block_of(V_));
  double later = static_cast<double>(entries_.size());
  for (Index turn = 0; turn < length(order_); ++turn) {
    if (turn % 16 == 15) monitor.checkpoint();
    const int j = order_[turn];
    const auto fill_column = [&](auto entry_of_product) {
      for (Index other = turn; other < length(order_); ++other) {
        const int i = order_[other];
        double sum = 0;
        for (int p = start_[i]; p < start_[i + 1]; ++p)
          sum += entries_[p].value * entry_of_product(entries_[p].column, entries_[p].row);
        M_(std::max(i, j), std::min(i, j)) = 2 * sum;
      }
    };
    split_congruence(V_, j);
    if (sparse_flops(j, later, true) < sparse_flops(j, later, false)) {
      set_product(product_, view_of(left_).part(0, 0, side_, rank_),
                  view_of(right_).part(0, 0, side_, rank_), Part::lower, monitor);
      fill_column([&](int a, int b) { return product_(a, b); });
    } else {
      fill_column([&](int a, int b) {
        double sum = 0;
        for (Index k = 0; k < rank_; ++k) sum += left_(a, k) * right_(b, k);
        return sum;
      });
    }
    later -= start_[j + 1] - start_[j];
  }
}

const Matrix& SchurBlock::form(const Semidefinite& cone, Monitor& monitor) {
  if (uses_gram_) {
    const Strided<double> rows = view_of(scaled_columns(cone, monitor)).transposed();
    set_product(M_, rows, rows, Part::lower, monitor);
  } else {
    form_sparsely(cone.root(), monitor);
  }
  return M_;
}

}  // namespace lagrangian
