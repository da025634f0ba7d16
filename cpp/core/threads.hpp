// Parallel loops. Small work stays on the calling thread. The division into tasks depends on the
// data alone, so results do not depend on the number of threads.
#pragma once

#include "core/monitor.hpp"

namespace lagrangian {

// Reading one double from memory takes as long as this many operations in a dense product.
inline constexpr double kFlopsPerEntryRead = 20;

// Whether this many floating-point operations justify a second thread.
bool is_worth_threading(double flops);

// The number of threads to use for this many floating-point operations, within the monitor's limit.
int workers_for(double flops, const Monitor& monitor);

// Calls `body(task, worker)` for 0 ≤ task < tasks, with 0 ≤ worker < workers. Tasks start in order,
// so one may wait for an earlier one without deadlock. The first exception stops the other threads
// at their next checkpoint, and is rethrown.
void parallel_for(Index tasks, int workers, Monitor& monitor,
                  const std::function<void(Index, int)>& body);

// Calls `body(part)` for each part of this much work. Without a monitor it uses no other thread.
template <class Body>
void for_parts(Index parts, double flops, Monitor* monitor, Body body) {
  if (monitor && parts > 1 && is_worth_threading(flops))
    return parallel_for(parts, workers_for(flops, *monitor), *monitor,
                        [&](Index part, int) { body(part); });
  for (Index part = 0; part < parts; ++part) body(part);
}

// Lets a task wait for the results of earlier ones.
class Completion {
 public:
  explicit Completion(Index tasks) : done_(tasks) {}
  void mark(Index task) { done_[task].store(true, std::memory_order_release); }
  void await(Index task, Monitor& monitor) const {
    while (!done_[task].load(std::memory_order_acquire)) {
      monitor.checkpoint();
      std::this_thread::yield();
    }
  }

 private:
  std::vector<std::atomic<bool>> done_;
};

// Runs `work`, which has no checkpoints, on another thread while this one checks for Ctrl-C and the
// time limit. After an interrupt that thread runs on, so `work` must own all its data.
void run_interruptibly(std::function<void()> work, Monitor& monitor);

}  // namespace lagrangian
