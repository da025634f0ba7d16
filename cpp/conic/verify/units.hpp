// Units in which a conic problem's entries are comparable, whichever the caller chose.
#pragma once

#include "conic/problem.hpp"

namespace lagrangian {

struct ConicUnits {
  ConicUnits(const ConicProblem& problem, Monitor& monitor);

  // diag(row) · A · diag(column) is equilibrated. A cone's rows share one factor, since no other
  // scaling maps every cone to itself.
  Vector column, row;

  // Parts of the problem that share no variable have unrelated units. These are the numbers of the
  // connected components of each column and each row.
  std::vector<int> column_part, row_part;
  int parts = 0;
  std::vector<char> has_objective;  // for each part
};

}  // namespace lagrangian
