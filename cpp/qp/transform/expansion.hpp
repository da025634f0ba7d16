// Multiplies out a problem's operators where a solve needs their entries, or is faster with them.
#pragma once

#include "qp/problem.hpp"
#include "qp/settings.hpp"

namespace lagrangian {

class Expansion {
 public:
  // The problem to solve. The same operator gives the same matrix object again.
  Problem of(const Problem& problem, const Settings& settings, Monitor& monitor);

 private:
  struct Expanded {
    SharedMatrix source, entries;
  } P_, A_;
};

}  // namespace lagrangian
