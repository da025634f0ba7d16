// The loop that block ADMM and consensus share: sweep, judge, rebalance the penalty, accelerate.
#pragma once

#include "linalg/anderson.hpp"
#include "splitting/residual.hpp"
#include "splitting/term.hpp"

namespace lagrangian {

class Alternation {
 public:
  Alternation(const char* method, const SplitSettings& settings, Monitor& monitor);
  virtual ~Alternation() = default;

  // x and y are the start, until the first sweep has been measured.
  SplitOutcome run();

 protected:
  virtual void set_up() = 0;
  virtual void sweep() = 0;
  // Each fills its residual. The second also fills x and y, and returns the steps' error.
  virtual void measure_primal() = 0;
  virtual double measure_dual() = 0;
  virtual double objective(const Vector& x, Monitor& monitor) = 0;

  // Makes a vector part of the state that a sweep maps, and that is extrapolated. The map is to be
  // nonexpansive in the norm that `weights` define.
  void accelerate(Vector& part, const Vector& weights);

  const SplitSettings& settings_;
  Monitor& monitor_;
  double penalty_;
  Vector u_;  // the multipliers, divided by the penalty
  Vector x_, y_;
  Residual primal_, dual_;

 private:
  std::optional<Status> iterate(Tracker& tracker);
  Measures measure();
  void judge(Tracker& tracker);
  bool has_run_away();
  bool rebalance();
  void remember_state();
  void extrapolate();

  const char* method_;
  double first_penalty_, first_size_ = 0;
  std::int64_t next_balance_, balance_period_;
  std::vector<Vector*> parts_;
  std::vector<double> metric_;
  Vector state_, change_;
  std::optional<Anderson> anderson_;
};

}  // namespace lagrangian
