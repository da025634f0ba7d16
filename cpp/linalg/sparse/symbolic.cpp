#include "linalg/sparse/symbolic.hpp"

#include "core/machine.hpp"
#include "linalg/dense/kernels.hpp"

namespace lagrangian {
namespace {

// Whether a panel of this width may hold this fraction of explicit zeros. Narrow panels run so far
// below the dense kernels' peak speed that more padding pays.
bool worth_merging(Index width, double zero_fraction) {
  return zero_fraction <= (width <= 4 ? 0.4 : width <= 16 ? 0.3 : width <= 48 ? 0.15 : 0.04);
}

class Analysis {
 public:
  Analysis(const Sparse& triangle, Symbolic& symbolic, Monitor& monitor)
      : triangle_(triangle), s_(symbolic), monitor_(monitor), n_(static_cast<int>(s_.size)) {}

  void run(const Elimination& elimination) {
    put_thin_columns_first(elimination);
    monitor_.checkpoint();
    form_supernodes();
    lay_out();
    find_rows();
    list_thin_targets();
    list_updates();
  }

 private:
  void put_thin_columns_first(const Elimination& e) {
    // `thin_targets` holds 32-bit offsets. They suffice below 2e9 entries, since padding less than
    // doubles the factor. A larger factor gets no thin columns.
    const int max_count = e.entries < 2e9 ? kThinCount : 0;
    std::vector<char> thick(n_, 0);
    for (int k = 0; k < n_; ++k) {
      thick[k] |= e.count[k] > max_count;
      if (thick[k] && e.parent[k] != -1) thick[e.parent[k]] = 1;
      s_.thin += !thick[k];
    }
    std::vector<int> new_index(n_);
    for (int k = 0, next = static_cast<int>(s_.thin); k < n_; ++k)
      if (thick[k]) new_index[k] = next++;
    number_thin_columns(e, thick, new_index);
    for (auto* v : {&s_.order, &inverse_order_, &parent_, &count_}) v->resize(n_);
    for (int k = 0; k < n_; ++k) {
      s_.order[new_index[k]] = e.order[k];
      inverse_order_[e.order[k]] = new_index[k];
      parent_[new_index[k]] = e.parent[k] == -1 ? -1 : new_index[e.parent[k]];
      count_[new_index[k]] = e.count[k];
    }
    s_.flops = e.flops;
  }

  // Sorts thin columns by height in the elimination tree, then by count, so that consecutive ones
  // are independent and their loop lengths predictable. Sorting within windows preserves locality.
  void number_thin_columns(const Elimination& e, const std::vector<char>& thick,
                           std::vector<int>& new_index) {
    constexpr int kWindow = 2048, kLevels = 16;
    std::vector<unsigned char> level(n_, 0);
    for (int first = 0, next = 0; first < n_; first += kWindow) {
      const int end = std::min(first + kWindow, n_);
      const auto key = [&](int k) {
        return level[k] * kThinCount + (level[k] + 1 < kLevels ? e.count[k] - 1 : 0);
      };
      int place[kLevels * kThinCount] = {};
      for (int k = first; k < end; ++k) {
        if (thick[k]) continue;
        ++place[key(k)];
        if (const int parent = e.parent[k]; parent != -1 && parent < end)
          level[parent] = std::max<int>(level[parent], std::min(level[k] + 1, kLevels - 1));
      }
      for (int& count : place) next += std::exchange(count, next);
      for (int k = first; k < end; ++k)
        if (!thick[k]) new_index[k] = place[key(k)]++;
    }
  }

  // Finds each run of columns with nested patterns, and merges it into the preceding supernode if
  // that is its child and the padding stays small.
  void form_supernodes() {
    double entries = 0;  // of the last panel, without padding
    for (int first = static_cast<int>(s_.thin), end; first < n_; first = end) {
      double run_entries = count_[first];
      for (end = first + 1; end < n_ && end - first < kPanelWidth && parent_[end - 1] == end &&
                            count_[end] == count_[end - 1] - 1;)
        run_entries += count_[end++];
      if (!s_.supernodes.empty() && parent_[first - 1] == first) {
        Supernode& last = s_.supernodes.back();
        const int width = end - last.first, height = last.width + count_[first];
        const double padded = width * (height - 0.5 * (width - 1));
        if (width <= kPanelWidth && worth_merging(width, 1 - (entries + run_entries) / padded)) {
          last.width = width;
          last.height = height;
          entries += run_entries;
          continue;
        }
      }
      s_.supernodes.push_back({first, end - first, count_[first], 0, 0});
      entries = run_entries;
    }
  }

  void lay_out() {
    s_.thin_start.assign(s_.thin + 1, 0);
    s_.diagonal_place.resize(n_);
    head_.resize(n_);
    for (int k = 0; k < s_.thin; ++k) {
      head_[k] = k;
      s_.diagonal_place[k] = s_.thin_start[k];
      s_.thin_start[k + 1] = s_.thin_start[k] + count_[k];
      targets_ += count_[k] * (count_[k] - 1) / 2;
    }
    Index rows = s_.stored = s_.thin_start.back();
    row_start_.assign(s_.thin_start.begin(), s_.thin_start.end() - 1);
    row_start_.resize(n_);
    for (Supernode& node : s_.supernodes) {
      node.rows = rows;
      node.values = s_.stored;
      rows += node.height;
      s_.stored += Index{node.height} * node.width;
      s_.tallest = std::max<Index>(s_.tallest, node.height);
      for (int j = 0; j < node.width; ++j) {
        head_[node.first + j] = node.first;
        row_start_[node.first + j] = node.rows + j;
        count_[node.first + j] = node.height - j;
        s_.diagonal_place[node.first + j] = node.values + Index{j} * node.height + j;
      }
      parent_[node.first] = parent_[node.first + node.width - 1];
    }
    require_memory(8.0 * s_.stored + 4.0 * (rows + targets_), "the sparse factor");
    s_.rows.resize(rows);
  }

  // The pattern of row i of L is its row subtree: the union of the elimination tree's paths from
  // each j < i with a_ij ≠ 0 up to i. Visiting the rows in order leaves every column's list sorted.
  void find_rows() {
    struct Entry {
      int column, source;
    };
    std::vector<Entry> entries(triangle_.entries());
    std::vector<int> start(n_ + 2, 0);
    const auto for_each_entry = [&](auto visit) {
      for (int k = 0; k < n_; ++k)
        for (int p = triangle_.start[k]; p < triangle_.start[k + 1]; ++p) {
          const int a = inverse_order_[k], b = inverse_order_[triangle_.index[p]];
          visit(std::max(a, b), Entry{std::min(a, b), p});
        }
    };
    for_each_entry([&](int i, Entry) { ++start[i + 2]; });
    for (int i = 0; i < n_; ++i) start[i + 2] += start[i + 1];
    for_each_entry([&](int i, Entry entry) { entries[start[i + 1]++] = entry; });

    std::vector<Index> next = row_start_;
    std::vector<int> last_row(n_, -1);
    const auto append = [&](int head, int i) { s_.rows[next[head]++] = last_row[head] = i; };
    s_.entry_place.resize(entries.size());
    for (int i = 0; i < n_; ++i) {
      if (i % 4096 == 4095) monitor_.checkpoint();
      append(head_[i], i);
      for (int p = start[i]; p < start[i + 1]; ++p) {
        const int j = entries[p].column;
        for (int head = head_[j]; last_row[head] != i; head = head_[parent_[head]]) append(head, i);
        s_.entry_place[entries[p].source] =
            s_.diagonal_place[j] + next[head_[j]] - 1 - row_start_[j];
      }
    }
  }

  void list_thin_targets() {
    s_.thin_targets.resize(targets_);
    std::uint32_t* target = s_.thin_targets.data();
    const int* rows = s_.rows.data();
    for (Index k = 0; k < s_.thin; ++k) {
      for (Index a = s_.thin_start[k] + 1, end = s_.thin_start[k + 1]; a < end; ++a) {
        const int j = rows[a];
        const int *begin = rows + row_start_[j], *stop = begin + count_[j], *at = begin;
        for (Index b = a; b < end; ++b, ++at) {
          if (stop - at > 2 * kThinCount && *at != rows[b])
            at = std::lower_bound(at, stop, rows[b]);
          while (*at != rows[b]) ++at;
          *target++ = static_cast<std::uint32_t>(s_.diagonal_place[j] + (at - begin));
        }
      }
    }
  }

  void list_updates() {
    const int nodes = static_cast<int>(s_.supernodes.size());
    std::vector<int> owner(n_);
    for (int k = 0; k < nodes; ++k)
      std::fill_n(owner.begin() + s_.supernodes[k].first, s_.supernodes[k].width, k);
    const auto for_each_update = [&](auto visit) {
      for (int k = 0; k < nodes; ++k) {
        const Supernode& node = s_.supernodes[k];
        const int* rows = s_.rows.data() + node.rows;
        for (int offset = node.width, end; offset < node.height; offset = end) {
          const int target = owner[rows[offset]];
          for (end = offset + 1; end < node.height && owner[rows[end]] == target;) ++end;
          visit(target, Update{k, offset, end - offset});
        }
      }
    };
    std::vector<Index>& start = s_.update_start;
    start.assign(nodes + 2, 0);
    for_each_update([&](int target, Update) { ++start[target + 2]; });
    for (int k = 0; k < nodes; ++k) start[k + 2] += start[k + 1];
    s_.updates.resize(start.back());
    for_each_update([&](int target, Update update) { s_.updates[start[target + 1]++] = update; });
    start.pop_back();
  }

  const Sparse& triangle_;
  Symbolic& s_;
  Monitor& monitor_;
  const int n_;
  Index targets_ = 0;
  // `inverse_order_` is indexed by original column, the rest by position in the elimination order.
  // `head_` is the first column of a column's supernode.
  std::vector<int> inverse_order_, parent_, count_, head_;
  std::vector<Index> row_start_;
};

}  // namespace

Symbolic::Symbolic(const Sparse& triangle, const Elimination& elimination, Monitor& monitor)
    : size(triangle.lines()) {
  require_countable(triangle.entries() + size, "entries in the linear system");
  Analysis(triangle, *this, monitor).run(elimination);
  schedule = Schedule::of(*this);
}

}  // namespace lagrangian
