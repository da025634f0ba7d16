#include "core/outcome.hpp"

namespace lagrangian {

bool Tracker::offer(const Measures& measures, const Vector& x, const Vector& y) {
  if (offered_ && !(measures.excess <= best_.measures.excess)) return false;
  if (!all_finite(x) || !all_finite(y)) return false;
  offered_ = true;
  best_.measures = measures;
  best_.x = x;
  best_.y = y;
  if (measures.excess < 0.9 * gained_) {
    gained_ = measures.excess;
    last_gain_ = monitor_.iterations();
  }
  return true;
}

void Tracker::report(const Measures& m, const Vector& x, const Vector& y) {
  if (!monitor_.observed()) return;
  monitor_.report({best_.method, monitor_.iterations(), m.objective, m.primal, m.dual, m.gap,
                   monitor_.seconds(), x, y, false});
}

Outcome Tracker::run(const std::function<std::optional<Status>()>& loop) {
  std::optional<Status> status;
  try {
    status = loop();
  } catch (const Halt&) {
    if (!monitor_.ending()) throw;  // It is meant for the solve that this one is nested in.
  }
  if (!status) status = monitor_.ending();
  if (!status || status == Status::solved) status = Status::stalled;
  best_.status = best_.measures.solved() ? Status::solved : *status;
  best_.iterations = monitor_.iterations();
  best_.seconds = monitor_.seconds();
  return best_;
}

}  // namespace lagrangian
