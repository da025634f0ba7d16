// Forward and back substitution for `SparseLdl`.
#include "core/lanes.hpp"
#include "core/threads.hpp"
#include "linalg/sparse/ldl.hpp"

namespace lagrangian {

void SparseLdl::solve(const double* rhs, double* solution) {
  const Symbolic& s = *symbolic_;
  double* x = work_.data();
  for (Index k = 0; k < s.size; ++k) x[k] = rhs[s.order[k]];
  forward_thin();
  if (solve_workers_ > 1) {
    substitute_in_threads();
  } else {
    const auto& tasks = s.schedule.tasks;
    for (const Schedule::Task& task : tasks) forward(task, gathered_.data());
    for (auto task = tasks.rbegin(); task != tasks.rend(); ++task)
      backward(*task, gathered_.data());
  }
  backward_thin();
  for (Index k = 0; k < s.size; ++k) solution[s.order[k]] = x[k];
}

// One parallel loop runs the forward tasks (leaves to root), then the backward ones in reverse.
void SparseLdl::substitute_in_threads() {
  const Schedule& plan = symbolic_->schedule;
  const Index count = length(plan.tasks);
  Monitor unlimited;
  Completion up(count), down(count);
  parallel_for(2 * count, solve_workers_, unlimited, [&](Index turn, int worker) {
    const int t = plan.by_height[turn < count ? turn : 2 * count - 1 - turn];
    const Schedule::Task& task = plan.tasks[t];
    if (turn < count) {
      for (const Schedule::Delivery& delivery : task.incoming) up.await(delivery.source, unlimited);
      forward(task, gathered_.col(worker).data());
      up.mark(t);
    } else {
      up.await(t, unlimited);
      for (int receiver : task.receivers) down.await(receiver, unlimited);
      backward(task, gathered_.col(worker).data());
      down.mark(t);
    }
  });
}

void SparseLdl::forward_thin() {
  const Symbolic& s = *symbolic_;
  const double* values = values_.data();
  const int* rows = s.rows.data();
  double* x = work_.data();
  for (Index k = 0; k < s.thin; ++k) {
    const double x_k = x[k];
    for (Index p = s.thin_start[k] + 1, end = s.thin_start[k + 1]; p < end; ++p)
      x[rows[p]] -= values[p] * x_k;
  }
  work_.head(s.thin).array() *= pivots_.inverse.head(s.thin).array();
}

// Solves with the task's columns of L, and then with its part of D.
void SparseLdl::forward(const Schedule::Task& task, double* gathered) {
  const Symbolic& s = *symbolic_;
  const int* rows = s.schedule.rows.empty() ? s.rows.data() : s.schedule.rows.data();
  double *x = work_.data(), *slots = x + s.size;
  std::fill(slots + task.first_slot, slots + task.end_slot, 0.0);
  for (const Schedule::Delivery& delivery : task.incoming)
    for (int k = delivery.first; k < delivery.end; ++k) x[s.schedule.slot_rows[k]] += slots[k];
  for (int k = task.first; k < task.end; ++k) {
    const Supernode& node = s.supernodes[k];
    const int* node_rows = rows + node.rows;
    if (node.width == 1) {
      const double *column = values_.data() + node.values, first = x[node.first];
      if (pivots_.inverse[node.first] == 0) continue;
      for (int i = 1; i < node.height; ++i) x[node_rows[i]] -= column[i] * first;
      continue;
    }
    for (int i = 0; i < node.height; ++i) gathered[i] = x[node_rows[i]];
    forward_panel<double>(panel(node), gathered);
    for (int i = 0; i < node.height; ++i) x[node_rows[i]] = gathered[i];
  }
  const Supernode& last = s.supernodes[task.end - 1];
  const Index first = s.supernodes[task.first].first, count = last.first + last.width - first;
  work_.segment(first, count).array() *= pivots_.inverse.segment(first, count).array();
}

void SparseLdl::backward(const Schedule::Task& task, double* gathered) {
  const Symbolic& s = *symbolic_;
  double* x = work_.data();
  for (int k = task.end - 1; k >= task.first; --k) {
    const Supernode& node = s.supernodes[k];
    const int* node_rows = s.rows.data() + node.rows;
    if (node.width == 1) {
      const double* column = values_.data() + node.values;
      if (pivots_.inverse[node.first] != 0)
        x[node.first] -= indexed_dot(column + 1, node_rows + 1, node.height - 1, x);
      continue;
    }
    for (int i = 0; i < node.height; ++i) gathered[i] = x[node_rows[i]];
    backward_panel<double>(panel(node), gathered);
    for_lanes(node.width, [&](Index i, auto... mask) {
      Lanes::load(gathered + i, mask...).store(x + node.first + i, mask...);
    });
  }
}

void SparseLdl::backward_thin() {
  const Symbolic& s = *symbolic_;
  const double* values = values_.data();
  const int* rows = s.rows.data();
  double* x = work_.data();
  for (Index k = s.thin - 1; k >= 0; --k) {
    double x_k = x[k];
    // In reverse order, so that the most recently computed x is needed last and stalls nothing.
    for (Index p = s.thin_start[k + 1] - 1, start = s.thin_start[k]; p > start; --p)
      x_k -= values[p] * x[rows[p]];
    x[k] = x_k;
  }
}

}  // namespace lagrangian
