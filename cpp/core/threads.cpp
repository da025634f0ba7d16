#include "core/threads.hpp"

#include <future>
#include <mutex>
#include <system_error>

namespace lagrangian {
namespace {

// Starting and joining a thread takes about 0.1 ms, the time of some 2e6 operations.
constexpr double kFlopsPerWorker = 1e7;
constexpr std::chrono::milliseconds kWaitSlice(20);

}  // namespace

bool is_worth_sharing(double flops) { return flops >= 2 * kFlopsPerWorker; }

int workers_for(double flops, const Monitor& monitor) {
  if (!is_worth_sharing(flops)) return 1;
  return static_cast<int>(std::min<double>(monitor.threads(), flops / kFlopsPerWorker));
}

void parallel_for(Index tasks, int workers, Monitor& monitor,
                  const std::function<void(Index, int)>& body) {
  std::atomic<Index> next{0};
  const auto drain = [&](int worker) {
    for (Index task; (task = next++) < tasks;) {
      if (task) monitor.checkpoint();
      body(task, worker);
    }
  };
  if (workers <= 1 || tasks <= 1) return drain(0);

  std::mutex mutex;
  std::exception_ptr failure;
  const auto guarded = [&](const auto& work) {
    try {
      work();
    } catch (...) {
      std::lock_guard lock(mutex);
      if (!failure) failure = std::current_exception();
      monitor.set_abandoned(true);
    }
  };
  std::vector<std::future<void>> helpers;
  helpers.reserve(workers);
  try {
    for (int worker = 1; worker < std::min<Index>(workers, tasks); ++worker)
      helpers.push_back(
          std::async(std::launch::async, [&, worker] { guarded([&] { drain(worker); }); }));
  } catch (const std::system_error&) {  // No thread to be had: those running take its share.
  }
  guarded([&] {
    drain(0);
    for (auto& helper : helpers)
      while (helper.wait_for(kWaitSlice) != std::future_status::ready) monitor.checkpoint();
  });
  helpers.clear();
  monitor.set_abandoned(false);
  if (failure) std::rethrow_exception(failure);
}

void run_interruptibly(std::function<void()> work, Monitor& monitor) {
  auto task = std::make_shared<std::packaged_task<void()>>(std::move(work));
  std::future<void> result = task->get_future();
  try {
    std::thread([task] { (*task)(); }).detach();
  } catch (const std::system_error&) {
    (*task)();
  }
  while (result.wait_for(kWaitSlice) != std::future_status::ready) monitor.checkpoint();
  result.get();
}

}  // namespace lagrangian
