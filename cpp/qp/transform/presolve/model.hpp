// The problem while presolve works on it, and the changes that its rules are made of. Each change
// records what postsolve needs, and queues the lines on which a rule may now succeed.
#pragma once

#include "core/monitor.hpp"
#include "qp/transform/presolve/linked_matrix.hpp"
#include "qp/transform/presolve/postsolve.hpp"

namespace lagrangian {

// The least or the greatest value of a row over its columns' bounds.
struct Extreme {
  double finite = 0, terms = 0;  // the sum of the finite terms, and of their magnitudes
  int infinite = 0;              // the number of the others
};

struct Activity {
  Extreme least, greatest;

  const Extreme& side(double sign) const { return sign > 0 ? greatest : least; }
};

class PresolveModel {
 public:
  PresolveModel(const Problem& problem, Postsolve& postsolve, Monitor& monitor);

  int n() const { return n_; }
  int size() const { return static_cast<int>(bounds.size()); }
  bool is_removed(int line) const { return state_[line] & kRemoved; }
  bool is_equality(int line) const { return bounds[line].lower == bounds[line].upper; }
  Index removed() const { return removed_; }
  // Whether the column has an entry in P. Such a column may be fixed, but not substituted.
  bool is_curved(int column) const { return state_[column] & kCurved; }
  const DataMatrix& P() const { return P_; }

  const Activity& activity(int row);
  // The rounding error of a comparison of the row's bound with these terms.
  double rounding(int row, double bound, double terms) const {
    return kRounding * (moved_[row - n_] + std::abs(bound) + terms);
  }

  // The next queued line, or -1.
  int next_line();
  // Accounts for work, and returns false once presolve has done as much as it may, or is over.
  bool spend(Index entries);

  void fix_column(int column, double value);
  void drop(int line);
  void set_bounds(int line, Interval interval);
  // Intersects the line's bounds with `implied`. If they are disjoint, its nearest bound remains.
  Tightened tighten(int line, Interval implied);
  // Eliminates a column by an equation, and drops both. The column's bounds are lost.
  void substitute(int row, int column, double pivot);
  // Subtracts `factor` times the row from the cost.
  void subtract_from_cost(int row, double factor);

  // Copies a line's entries, but for one crossing line, to the record.
  NonzeroRange save(int line, int except = -1);
  void record(const Postsolve::Step& step) { postsolve_.steps.push_back(step); }

  // Ends presolve with a Farkas certificate that has these multipliers of rows.
  void refute(std::initializer_list<Nonzero> rows);

  LinkedMatrix A;
  std::vector<Interval> bounds;
  Vector cost;
  std::optional<Vector> conflict;

 private:
  enum : unsigned char { kRemoved = 1, kQueued = 2, kCurved = 4, kHasActivity = 8 };

  void touch(int line);
  void shift_row(int row, double change);
  void add_to_cost(int column, double change);

  const DataMatrix& P_;
  Postsolve& postsolve_;
  Monitor& monitor_;
  int n_;
  std::vector<unsigned char> state_;
  std::vector<Activity> activities_;
  std::vector<double> moved_;  // the magnitudes that have been moved into each row's bounds
  std::vector<int> current_, waiting_;
  std::size_t position_ = 0;  // in `current_`
  Index removed_ = 0, work_left_, next_checkpoint_;
};

// The rules. Each does nothing where it does not apply.

// Empty, singleton, redundant and forcing rows, and doubleton equations.
void reduce_row(PresolveModel& model, int row);
// Fixed, empty and dominated columns, and slacks.
void reduce_column(PresolveModel& model, int column);
// Substitutes a column whose bounds follow from the rows, if that adds no entries.
void substitute_if_free(PresolveModel& model, int column);
void merge_parallel_lines(PresolveModel& model);

}  // namespace lagrangian
