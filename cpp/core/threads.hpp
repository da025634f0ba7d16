// Threads live for one loop only. So a fork inherits no pool, and small work starts none.
// Results never depend on the thread count, because tasks are cut by the data alone.
#pragma once

#include "core/monitor.hpp"

namespace lagrangian {

// Whether so many floating-point operations repay a second thread.
bool is_worth_sharing(double flops);

// How many threads are worth starting for so many floating-point operations.
int workers_for(double flops, const Monitor& monitor);

// Calls `body(task, worker)` for each task below `tasks`, with `worker` below `workers`. Tasks
// begin in order, so one may wait for an earlier one. The first exception ends them all.
void parallel_for(Index tasks, int workers, Monitor& monitor,
                  const std::function<void(Index, int)>& body);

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

// Runs `work`, which cannot poll, on a thread of its own, and polls while it waits. An interrupt
// leaves the thread to finish unheeded, so `work` must own all that it touches.
void run_interruptibly(std::function<void()> work, Monitor& monitor);

}  // namespace lagrangian
