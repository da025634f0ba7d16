#include "qp/batch.hpp"

#include <mutex>

#include "core/errors.hpp"
#include "core/threads.hpp"

namespace lagrangian {
namespace {

// Rough operation counts, for each entry of a member's data and for each task. They set the number
// of members in a task and the number of workers.
constexpr double kFlopsPerEntry = 100;
constexpr double kBatchTaskFlops = 2e6;

template <class Work>
void with_member_in_errors(Index member, Work work) {
  const auto named = [&](const InputError& error) {
    return "member " + std::to_string(member) + ": " + error.what();
  };
  try {
    work();
  } catch (const NonConvexError& error) {
    throw NonConvexError(named(error));
  } catch (const InputError& error) {
    throw InputError(named(error));
  }
}

// What one thread keeps from member to member, on cache lines of its own.
struct alignas(128) WorkerState {
  Problem problem;
  Solver solver;
};

}  // namespace

void solve_batch(Index members, const MemberSource& source, const MemberSink& sink,
                 const Settings& settings, Monitor::Poll poll) {
  if (members == 0) return;
  Monitor monitor(Limits::of_threads(settings.limits.threads), std::move(poll));
  Problem first;
  Convexity convexity = Convexity::semidefinite;
  with_member_in_errors(0, [&] {
    ProblemSource data;
    StartSource start;
    source(0, data, start);
    validate_problem(data, first);
    Monitor timed(settings.limits, [&monitor] { monitor.checkpoint(); });
    try {
      if (settings.check_convexity)
        convexity = require_convex(first.P, timed, settings.linear_solver);
    } catch (const Halt&) {  // Time is up, for every member too.
    }
  });
  const double flops = kFlopsPerEntry * (first.P->stored() + first.A->stored() + 20 * first.size());
  const Index chunk = std::max<Index>(1, static_cast<Index>(kBatchTaskFlops / flops));
  const int workers = workers_for(flops * members, monitor);
  std::vector<WorkerState> states(workers);

  const auto solve_member = [&](Index member, WorkerState& state) {
    if (!state.problem.P) {
      state.problem = first;
      state.solver.derive_from(first);
      state.solver.assume_convex(first.P, convexity);
    }
    ProblemSource data;
    StartSource start_data;
    source(member, data, start_data);
    if (data.P) state.problem.P = first.P;
    if (data.A) state.problem.A = first.A;
    if (member > 0) validate_problem(data, state.problem);
    const std::optional<Point> start = validated_start(start_data, state.problem);
    Limits limits = settings.limits;
    limits.threads = 1;
    if (limits.time_limit < kInfinity) limits.time_limit -= monitor.seconds();
    if (member % 4 == 0) monitor.checkpoint();
    Monitor own(limits, [&monitor] { monitor.checkpoint(); });
    state.solver.forget_iterates();
    Solution solution =
        state.solver.solve(state.problem, settings, {start ? &*start : nullptr}, own);
    sink(member, solution);
  };

  std::mutex mutex;
  std::exception_ptr first_error;
  std::atomic<Index> first_invalid{members};
  parallel_for((members + chunk - 1) / chunk, workers, monitor, [&](Index task, int worker) {
    for (Index member = task * chunk; member < std::min((task + 1) * chunk, first_invalid.load());
         ++member) {
      try {
        with_member_in_errors(member, [&] { solve_member(member, states[worker]); });
      } catch (const InputError&) {
        std::lock_guard lock(mutex);
        if (member > first_invalid) return;
        first_invalid = member;
        first_error = std::current_exception();
      }
    }
  });
  if (first_error) std::rethrow_exception(first_error);
}

}  // namespace lagrangian
