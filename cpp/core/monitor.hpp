// Stops a solve from outside the method: iteration and time limits, the callback, and Ctrl-C.
#pragma once

#include <atomic>
#include <chrono>
#include <thread>

#include "core/status.hpp"
#include "core/types.hpp"

namespace lagrangian {

// What the callback sees of one iteration, in the caller's (unscaled) units.
struct Progress {
  const char* method;
  std::int64_t iteration;
  double objective, primal_residual, dual_residual, gap, seconds;
  const Vector& x;
  const Vector& multipliers;
  bool has_bounds = true;  // whether `multipliers` begins with those of the variables' bounds
};

// Thrown by `Monitor::checkpoint` to leave a long computation, whose partial result is invalid.
struct Halt {};

struct Limits {
  std::int64_t max_iter = std::numeric_limits<std::int64_t>::max();
  double time_limit = kInfinity;
  int threads = 0;  // 0: every core that the process may use
  bool is_max_iter_given = false;

  static Limits of_threads(int count) {
    Limits limits;
    limits.threads = count;
    return limits;
  }
};

class Monitor {
 public:
  using Poll = std::function<void()>;                     // throws to interrupt
  using Observer = std::function<bool(const Progress&)>;  // returns true to stop

  explicit Monitor(const Limits& limits = {}, Poll poll = {}, Observer observer = {});

  // Begins the next iteration, unless a limit or the observer forbids it.
  bool proceed(bool read_clock = true) {
    out_of_iterations_ = iterations_ >= limits_.max_iter;
    if (stopped_ || out_of_iterations_ || ((read_clock || observer_) && !has_time())) return false;
    ++iterations_;
    return true;
  }

  // Call this inside long computations, from any thread. It polls for Ctrl-C, and throws `Halt` at
  // the time limit.
  void checkpoint();

  // Halts the solve at a time limit that was detected elsewhere, such as on a remote worker.
  [[noreturn]] void expire() {
    out_of_time_ = true;
    throw Halt{};
  }

  // Stops the solve as if the observer had returned true.
  void stop() { stopped_ = true; }

  // A monitor for a subproblem solved within an iteration. It counts its own iterations, allows one
  // thread, and halts when this monitor does.
  Monitor nested(std::int64_t max_iter);

  // A monitor with the same threads that heeds Ctrl-C, but no limit.
  Monitor untimed() const { return Monitor(Limits::of_threads(limits_.threads), poll_); }

  // Why the solve must end, once `proceed` has returned false or `checkpoint` has thrown.
  std::optional<Status> ending() const;

  bool observed() const { return static_cast<bool>(observer_); }
  void report(const Progress& progress);

  // Set when one thread has failed, so that `checkpoint` throws in all the others.
  void set_abandoned(bool abandoned) { abandoned_ = abandoned; }

  std::int64_t iterations() const { return iterations_; }
  // Whether `count` has reached a method's default `limit`. Never true if `max_iter` was given.
  bool reaches_default(std::int64_t count, std::int64_t limit) const {
    return count >= limit && !limits_.is_max_iter_given;
  }
  std::int64_t iterations_left() const { return limits_.max_iter - iterations_; }
  double seconds() const;
  int threads() const;

 private:
  bool has_time();

  Limits limits_;
  Poll poll_;
  Observer observer_;
  std::chrono::steady_clock::time_point start_;
  std::thread::id owner_;  // the only thread that polls
  double next_poll_;
  std::int64_t iterations_ = 0;
  bool stopped_ = false, out_of_iterations_ = false;
  std::atomic<bool> out_of_time_{false}, abandoned_{false};
};

}  // namespace lagrangian
