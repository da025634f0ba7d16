// Fletcher and Leyffer's filter, with Wächter and Biegler's rules: a step must lessen the violation
// or the objective, beside every point remembered, and the objective alone when nearly feasible.
#pragma once

#include "nonlinear/line_search.hpp"

namespace lagrangian {

class Filter {
 public:
  struct Entry {
    double violation, objective;
  };

  explicit Filter(double first_violation)
      : largest_(1e4 * std::max(1.0, first_violation)),
        small_(1e-4 * std::max(1.0, first_violation)) {}

  void clear() { entries_.clear(); }

  // `slope` is the objective's along the step from `now`. An accepted step may be remembered.
  bool accepts(Entry now, Entry trial, double slope, double length) {
    if (!(trial.violation <= largest_) || !std::isfinite(trial.objective)) return false;
    for (const Entry& entry : entries_)
      if (!improves(trial, entry)) return false;
    const bool descends =
        slope < 0 && length * std::pow(-slope, 2.3) > std::pow(now.violation, 1.1);
    const bool armijo = is_lower(trial.objective, now.objective, -kArmijo * length * slope);
    if (!(descends && now.violation <= small_ ? armijo : improves(trial, now))) return false;
    if (!(descends && armijo)) entries_.push_back(now);
    return true;
  }

 private:
  static bool improves(Entry trial, Entry entry) {
    return trial.violation < (1 - 1e-5) * entry.violation ||
           is_lower(trial.objective, entry.objective, 1e-8 * entry.violation);
  }

  double largest_, small_;
  std::vector<Entry> entries_;
};

}  // namespace lagrangian
