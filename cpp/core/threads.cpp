#include "core/threads.hpp"

#include "core/thread_pool.hpp"

namespace lagrangian {
namespace {

// Waking a helper and waiting for it takes as long as about 2e6 floating-point operations.
constexpr double kFlopsPerWorker = 1e7;

}  // namespace

bool is_worth_threading(double flops) { return flops >= 2 * kFlopsPerWorker; }

int workers_for(double flops, const Monitor& monitor) {
  if (!is_worth_threading(flops)) return 1;
  return static_cast<int>(std::min<double>(monitor.threads(), flops / kFlopsPerWorker));
}

void parallel_for(Index tasks, int workers, Monitor& monitor,
                  const std::function<void(Index, int)>& body) {
  assert(tasks >= 0 && workers >= 1);
  std::atomic<Index> next{0};
  const auto run_tasks = [&](int worker) {
    for (Index task; (task = next++) < tasks;) {
      if (task) monitor.checkpoint();
      body(task, worker);
    }
  };
  if (workers <= 1 || tasks <= 1) return run_tasks(0);

  const auto jobs = std::make_shared<JobGroup>();
  const auto guarded = [&](const auto& work) {
    if (!jobs->run_catching(work)) monitor.set_abandoned(true);
  };
  guarded([&] {
    // If a helper cannot be had, the others run its tasks.
    for (int worker = 1; worker < std::min<Index>(workers, tasks); ++worker)
      jobs->start([&, worker] { guarded([&] { run_tasks(worker); }); });
    run_tasks(0);
    jobs->await(&monitor);
  });
  jobs->await(nullptr);
  monitor.set_abandoned(false);
  jobs->rethrow();
}

void run_interruptibly(std::function<void()> work, Monitor& monitor) {
  const auto jobs = std::make_shared<JobGroup>();
  const auto unstarted = std::make_shared<std::function<void()>>(std::move(work));
  jobs->start(
      [group = jobs.get(), unstarted] { group->run_catching(std::exchange(*unstarted, nullptr)); });
  jobs->await(&monitor);
  *unstarted ? (*unstarted)() : jobs->rethrow();
}

}  // namespace lagrangian
