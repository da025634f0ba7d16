#include "core/thread_pool.hpp"

#include "core/machine.hpp"

#if defined(__unix__) || defined(__APPLE__)
#include <pthread.h>
#endif

namespace lagrangian {
namespace {

constexpr std::chrono::milliseconds kWaitSlice(20);
// Waking a sleeping thread takes about this long, so a thread polls for as long before it sleeps.
constexpr std::chrono::microseconds kPolling(100);
// A helper that has slept this long ends, which returns its stack and its place in the process.
constexpr std::chrono::milliseconds kLongestSleep(1000);

template <class Condition>
void poll_briefly(Condition is_met) {
  const auto end = std::chrono::steady_clock::now() + kPolling;
  while (!is_met() && std::chrono::steady_clock::now() < end) std::this_thread::yield();
}

struct Job {
  std::shared_ptr<JobGroup> group;
  std::function<void()> run;
};

class Pool {
 public:
  // It is never destroyed, since helpers may still sleep in it when the process exits.
  static Pool& instance() { return *current_; }

  // Throws if a thread is needed and cannot be created.
  void start(Job job) {
    const std::lock_guard lock(mutex_);
    if (!sleepers_) return std::thread(&Pool::serve, this, std::move(job)).detach();
    Sleeper& sleeper = *std::exchange(sleepers_, sleepers_->next);
    sleeper.job = std::move(job);
    sleeper.is_called = true;
    sleeper.wake.notify_one();
  }

 private:
  // An idle helper, on its own stack.
  struct Sleeper {
    Sleeper* next;
    Job job{};
    std::atomic<bool> is_called{false};
    std::condition_variable wake{};
  };

  static Pool* create() {
#if defined(__unix__) || defined(__APPLE__)
    // The child of a fork has none of the helpers, and one of them may have held the mutex.
    pthread_atfork(nullptr, nullptr, [] { new (current_) Pool; });
#endif
    return new Pool;
  }

  void serve(Job job) {
    if (!prepare_to_throw()) return job.group->mark_finished();
    while (job.group) {
      std::exchange(job.run, nullptr)();
      job = await_job(*job.group);
    }
  }

  // Reports the last job finished only once this helper can be given the next.
  Job await_job(JobGroup& last) {
    std::unique_lock lock(mutex_);
    Sleeper self{sleepers_};
    sleepers_ = &self;
    lock.unlock();
    last.mark_finished();
    const auto is_called = [&] { return self.is_called.load(); };
    poll_briefly(is_called);
    lock.lock();
    if (self.wake.wait_for(lock, kLongestSleep, is_called)) return std::move(self.job);
    Sleeper** link = &sleepers_;
    while (*link != &self) link = &(*link)->next;
    *link = self.next;
    return {};
  }

  static Pool* const current_;
  std::mutex mutex_;
  Sleeper* sleepers_ = nullptr;
};

Pool* const Pool::current_ = Pool::create();

}  // namespace

void JobGroup::start(std::function<void()> job) {
  ++running_;
  try {
    Pool::instance().start({shared_from_this(), std::move(job)});
  } catch (const std::exception&) {
    --running_;
  }
}

void JobGroup::mark_finished() {
  const std::lock_guard lock(mutex_);
  if (--running_ == 0) idle_.notify_one();
}

void JobGroup::await(Monitor* monitor) {
  const auto is_idle = [&] { return running_ == 0; };
  poll_briefly(is_idle);
  const auto wait = [&] {
    std::unique_lock lock(mutex_);
    return idle_.wait_for(lock, kWaitSlice, is_idle);
  };
  while (!is_idle() && !wait())
    if (monitor) monitor->checkpoint();
}

}  // namespace lagrangian
