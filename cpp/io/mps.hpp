// MPS and QPS text. docs/model-files.md says what is accepted, and what is chosen where tools
// differ.
#pragma once

#include <string_view>

#include "core/monitor.hpp"
#include "core/sparse.hpp"

namespace lagrangian {

// The names point into text that someone else keeps.
struct MpsModel {
  std::string_view name, objective_name;
  std::vector<std::string_view> row_names, column_names;
  bool maximize = false;
  double constant = 0;
  std::vector<double> q, l, u, lb, ub;
  Sparse P, A;  // by columns; P is whole
  Index integers = 0;
};

// `text` is UTF-8. A fault throws `InputError`, with a message that begins "line N: ".
MpsModel read_mps(std::string_view text, bool relax, Monitor& monitor);

// The names must be distinct and free of blanks, and no bounds may cross.
std::string write_mps(const MpsModel& model, Monitor& monitor);

}  // namespace lagrangian
