// The helper threads of the process. One is started when work first needs it, and then sleeps
// between jobs, for at most a second. The child of a `fork` starts its own.
#pragma once

#include <condition_variable>
#include <mutex>

#include "core/monitor.hpp"

namespace lagrangian {

// Jobs on helper threads. It counts the unfinished ones, and keeps their first exception.
class JobGroup : public std::enable_shared_from_this<JobGroup> {
 public:
  // Runs `job`, which must not throw, on a helper. If none can be had, it is never run.
  void start(std::function<void()> job);

  // Keeps the exception that `work` throws, if it is the first, and returns whether there was none.
  template <class Work>
  bool run_catching(const Work& work) {
    try {
      work();
      return true;
    } catch (...) {
      const std::lock_guard lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
      return false;
    }
  }
  // The exception leaves the group, so that no helper is left to destroy one of Python's.
  void rethrow() {
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  }

  // Waits for every job. With a monitor, Ctrl-C and the time limit end the wait by an exception.
  void await(Monitor* monitor);
  void mark_finished();

 private:
  std::mutex mutex_;
  std::condition_variable idle_;
  std::atomic<int> running_{0};
  std::exception_ptr failure_;
};

}  // namespace lagrangian
