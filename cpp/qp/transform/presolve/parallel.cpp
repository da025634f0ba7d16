// Presolve's rules for rows, or columns, that are multiples of each other (Tomlin and Welch 1986),
// found by hashing as in Achterberg, Bixby, Gu, Rothberg and Weninger (2020).
#include <cstring>

#include "qp/transform/presolve/model.hpp"

namespace lagrangian {
namespace {

// A hash of the line's pattern, and of its entries over the first in single precision. `first` is
// set to that entry.
std::uint64_t hash_of(const LinkedMatrix& A, int line, double& first) {
  int least = std::numeric_limits<int>::max();
  A.for_each(line, [&](int other, double a) {
    if (other < least) least = other, first = a;
  });
  std::uint64_t hash = 0;
  const double inverse = 1 / first;
  A.for_each(line, [&](int other, double a) {
    const auto ratio = static_cast<float>(a * inverse);
    std::uint32_t bits;
    std::memcpy(&bits, &ratio, sizeof bits);
    const std::uint64_t mixed =
        (std::uint64_t{bits} << 32 | static_cast<std::uint32_t>(other)) * 0x9e3779b97f4a7c15;
    hash += (mixed ^ mixed >> 29) * 0xbf58476d1ce4e5b9;
  });
  return hash ^ hash >> 32;
}

// `scratch` is zero before and after.
bool is_multiple(const LinkedMatrix& A, int line, double ratio, int of,
                 std::vector<double>& scratch) {
  if (A.count(line) != A.count(of)) return false;
  A.for_each(of, [&](int other, double a) { scratch[other] = ratio * a; });
  const bool is_equal = A.all_of(line, [&](int other, double a) {
    return std::abs(a - scratch[other]) <= 2 * kEpsilon * std::abs(a);
  });
  A.for_each(of, [&](int other, double) { scratch[other] = 0; });
  return is_equal;
}

void merge_rows(PresolveModel& model, int kept, int row, double ratio) {
  const Interval own = model.bounds[kept], implied = model.bounds[row].over(ratio);
  for (const double sign : {-1.0, 1.0}) {
    const double bound = own.side(sign), other = implied.side(-sign);
    if (std::isinf(bound) || !(sign * (other - bound) > 0)) continue;
    const double rounding =
        model.rounding(kept, bound, 0) + model.rounding(row, other * ratio, 0) / std::abs(ratio);
    if (sign * (other - bound) > rounding)
      return model.refute({{kept, sign}, {row, -sign / ratio}});
  }
  model.drop(row);
  model.record(MovedBounds{kept, row, ratio, model.tighten(kept, implied)});
}

// Column `column` is `ratio` times column `by`. If `by` can make up for any move of it at a lower
// cost, it goes to its bound.
bool fix_if_undercut(PresolveModel& model, int column, double ratio, int by) {
  const double excess = model.cost[column] - ratio * model.cost[by],
               bound = model.bounds[column].side(-excess);
  if (std::isinf(bound) || std::isfinite(model.bounds[by].side(excess * ratio))) return false;
  model.fix_column(column, bound);
  return true;
}

void merge_columns(PresolveModel& model, int kept, int column, double ratio) {
  if (std::abs(model.cost[column] - ratio * model.cost[kept]) >
      2 * kEpsilon * std::abs(model.cost[column])) {
    if (!fix_if_undercut(model, column, ratio, kept))
      fix_if_undercut(model, kept, 1 / ratio, column);
    return;
  }
  const Interval own = model.bounds[kept], other = model.bounds[column];
  model.record(MergedColumns{kept, column, ratio, own, other});
  model.drop(column);
  model.set_bounds(kept, own + other.times(ratio));
}

// Each line is compared with the latest earlier one of its hash that still stands.
template <class Merge>
void merge_among(PresolveModel& model, int first, int end, Merge merge) {
  struct Slot {
    std::uint32_t hash;
    int line = -1;
    double first_entry;
  };
  std::size_t slots = 16;
  while (slots < 2 * static_cast<std::size_t>(end - first)) slots *= 2;
  std::vector<Slot> table(slots);
  std::vector<double> scratch(model.size(), 0.0);
  for (int line = first; line < end; ++line) {
    if (model.A.count(line) == 0 || (line < model.n() && model.is_curved(line))) continue;
    if (!model.spend(model.A.count(line))) return;
    Slot own{0, line, 0};
    own.hash = static_cast<std::uint32_t>(hash_of(model.A, line, own.first_entry));
    std::size_t at = own.hash & (slots - 1);
    while (table[at].line >= 0 && table[at].hash != own.hash) at = (at + 1) & (slots - 1);
    const Slot& other = table[at];
    if (other.line >= 0) {
      const double ratio = own.first_entry / other.first_entry;
      if (std::isnormal(ratio) && is_multiple(model.A, line, ratio, other.line, scratch))
        merge(model, other.line, line, ratio);
    }
    if (!model.is_removed(line)) table[at] = own;
  }
}

}  // namespace

void merge_parallel_lines(PresolveModel& model) {
  merge_among(model, model.n(), model.size(), merge_rows);
  merge_among(model, 0, model.n(), merge_columns);
}

}  // namespace lagrangian
