// The record of presolve's reductions, which are undone last first (Andersen and Andersen 1995).
// Each keeps Px + q + A'y + z = 0 for the columns that exist, and the sign of every multiplier.
// Rows and columns are lines, numbered as in `LinkedMatrix`, and data are those at the time.
#pragma once

#include <variant>

#include "qp/problem.hpp"

namespace lagrangian {

struct Interval {
  double lower, upper;

  double side(double sign) const { return sign > 0 ? upper : lower; }
  Interval times(double factor) const { return {factor * side(-factor), factor * side(factor)}; }
  Interval over(double divisor) const {
    return {side(-divisor) / divisor, side(divisor) / divisor};
  }
  Interval operator+(Interval other) const { return {lower + other.lower, upper + other.upper}; }
  double nearest(double v) const { return clip(v, lower, upper); }
};

struct Nonzero {
  int line;
  double value;
};

// A run of `Postsolve::terms`.
struct NonzeroRange {
  Index first, end;
};

// Which of a line's bounds were replaced by tighter ones from elsewhere.
struct Tightened {
  bool lower = false, upper = false;

  bool holds(double multiplier) const { return multiplier > 0 ? upper : multiplier < 0 && lower; }
};

struct FixedColumn {
  int column;
  double value, cost;
  NonzeroRange rows, curvature;  // its entries in A, and in P
};

// `line` took bounds from `source`, whose value is `ratio` times its own plus a constant. That is a
// singleton or parallel row, or the other column of the doubleton equation `row`.
struct MovedBounds {
  int line, source;
  double ratio;
  Tightened tightened;
  int row = -1;
  double coefficient = 0;  // of `line` in `row`
};

// The row can meet its upper bound (`sign` = 1) or lower one (-1) only with each column on a bound.
struct ForcingRow {
  int row;
  double sign;
  NonzeroRange columns;
};

// A free column was eliminated by an equation.
struct Substitution {
  int row, column;
  double pivot, bound, cost;
  NonzeroRange columns, rows;  // the other entries of each
};

// A column with one entry was absorbed in its row's bounds. Only in an equation may it have a cost.
struct SlackColumn {
  int row, column;
  double pivot, cost;
  Interval row_bounds, bounds;
  NonzeroRange columns;
};

// `kept` came to stand for x_kept + ratio · x_merged.
struct MergedColumns {
  int kept, merged;
  double ratio;
  Interval kept_bounds, merged_bounds;
};

struct Postsolve {
  using Step =
      std::variant<FixedColumn, MovedBounds, ForcingRow, Substitution, SlackColumn, MergedColumns>;

  // `point` has the caller's size, and zeros for what was removed. A certificate is a point of the
  // homogeneous problem, whose cost and finite bounds are zero.
  void undo(Point& point, bool is_certificate) const;

  std::vector<Step> steps;
  std::vector<Nonzero> terms;
};

}  // namespace lagrangian
