#include "linalg/sparse/ldl.hpp"

#include "core/lanes.hpp"
#include "core/machine.hpp"
#include "core/threads.hpp"

namespace lagrangian {
namespace {

// Narrow updates are scattered into a buffer of the target's height and this many columns, and then
// applied as one dense product.
constexpr Index kBatchColumns = 64;
// Scattering one entry costs about as much as this many multiplications in a dense product.
constexpr double kScatterCost = 8;
// Work between checkpoints, in multiplications.
constexpr double kCheckpointWork = 1e7;
// Rows are scattered in runs of consecutive ones if those are this long on average.
constexpr Index kLeastMeanRun = 4;

// Adds entry (i, j) of the lower trapezoid to the target's (relative[i], relative[j]).
void scatter(ConstBlock change, const int* relative, Block target, std::vector<int>& run_ends) {
  run_ends.clear();
  for (int i = 1; change.cols > 2 && i <= change.rows; ++i)
    if (i == change.rows || relative[i] != relative[i - 1] + 1) run_ends.push_back(i);
  const bool by_runs = !run_ends.empty() && kLeastMeanRun * length(run_ends) <= change.rows;
  for (Index j = 0, first_run = 0; j < change.cols; ++j) {
    double* column = target.column(relative[j]);
    const double* from = change.column(j);
    if (!by_runs) {
      for (Index i = j; i < change.rows; ++i) column[relative[i]] += from[i];
      continue;
    }
    first_run += run_ends[first_run] == j;
    for (Index run = first_run, i = j; i < change.rows; i = run_ends[run++]) {
      double* to = column + relative[i];
      for_lanes(run_ends[run] - i, [&](Index k, auto... mask) {
        (Lanes::load(to + k, mask...) + Lanes::load(from + i + k, mask...)).store(to + k, mask...);
      });
    }
  }
}

}  // namespace

SparseLdl::SparseLdl(std::shared_ptr<const Symbolic> symbolic) : symbolic_(std::move(symbolic)) {
  values_ = allocate(symbolic_->stored, 1, "the sparse factor");
  work_.resize(symbolic_->size + length(symbolic_->schedule.slot_rows));
  pivots_.floor.resize(symbolic_->size);
}

void SparseLdl::factor(const double* entries, const Vector& diagonal, const Vector& floor,
                       Monitor& monitor) {
  assert(diagonal.size() == floor.size());
  const Symbolic& s = *symbolic_;
  const int workers = workers_for(kFlopsPerEntryRead * (s.stored - s.thin_start.back()), monitor);
  solve_workers_ = length(s.schedule.tasks) > 1 ? workers : 1;
  gathered_.resize(s.tallest, solve_workers_);
  // Zero the factor in parallel slices: the first touch of gigabytes takes seconds.
  constexpr Index kSlice = 1 << 19;
  parallel_for((s.stored + kSlice - 1) / kSlice, workers, monitor, [&](Index slice, int) {
    const Index first = slice * kSlice;
    std::fill_n(values_.data() + first, std::min(kSlice, values_.size() - first), 0.0);
  });
  for (Index p = 0; p < length(s.entry_place); ++p) values_(s.entry_place[p]) = entries[p];
  for (Index k = 0; k < s.size; ++k) {
    values_(s.diagonal_place[k]) = diagonal[s.order[k]];
    pivots_.floor[k] = floor[s.order[k]];
  }
  pivots_.reset(s.size);
  factor_thin_columns(monitor);
  if (!s.supernodes.empty()) factor_supernodes(monitor);
}

void SparseLdl::factor_thin_columns(Monitor& monitor) {
  const Symbolic& s = *symbolic_;
  double* values = values_.data();
  const std::uint32_t* target = s.thin_targets.data();
  for (Index k = 0; k < s.thin; ++k) {
    if (k % 65536 == 65535) monitor.checkpoint();
    const Index start = s.thin_start[k], end = s.thin_start[k + 1];
    const double inverse = pivots_.accept(k, values[start]);
    for (Index a = start + 1; a < end; ++a) {
      const double multiplier = values[a] * inverse;
      for (Index b = a; b < end; ++b) values[*target++] -= multiplier * values[b];
      values[a] = multiplier;
    }
  }
}

// Left-looking: a panel applies its updates in a fixed order, so thread timing cannot change it.
void SparseLdl::factor_supernodes(Monitor& monitor) {
  const Symbolic& s = *symbolic_;
  const int workers = workers_for(s.flops, monitor);
  if (length(scratch_) < workers) scratch_.resize(workers);
  Completion completion(workers > 1 ? length(s.supernodes) : 0);
  parallel_for(length(s.schedule.tasks), workers, monitor, [&](Index turn, int worker) {
    const Schedule::Task& task = s.schedule.tasks[workers > 1 ? s.schedule.by_height[turn] : turn];
    Scratch& scratch = scratch_[worker];
    scratch.position.resize(s.size);
    scratch.relative.resize(s.tallest);
    scratch.batched = 0;
    double work = 0;
    for (int k = task.first; k < task.end; ++k) {
      const Supernode& node = s.supernodes[k];
      const Block target = panel(node);
      for (int i = 0; i < node.height; ++i) scratch.position[s.rows[node.rows + i]] = i;
      for (Index p = s.update_start[k]; p < s.update_start[k + 1]; ++p) {
        const Update& update = s.updates[p];
        if (workers > 1) completion.await(update.source, monitor);
        const Supernode& source = s.supernodes[update.source];
        if (source.width == 1 && pivots_.inverse[source.first] == 0) continue;
        apply(update, target, scratch);
        work += 1.0 * source.width * update.count * node.height;
        if (work < kCheckpointWork) continue;
        monitor.checkpoint();
        work = 0;
      }
      apply_batch(target, scratch);
      factor_panel(target, pivots_, node.first);
      if (workers > 1) completion.mark(k);
    }
  });
}

void SparseLdl::apply(const Update& update, Block target, Scratch& scratch) {
  const Supernode& source = symbolic_->supernodes[update.source];
  const Index height = source.height - update.offset, count = update.count, depth = source.width;
  const ConstBlock L = panel(source).part(update.offset, 0, height, depth);
  const double* d = pivots_.value.data() + source.first;
  const int* rows = symbolic_->rows.data() + source.rows + update.offset;
  int* relative = scratch.relative.data();
  for (Index i = 0; i < height; ++i) relative[i] = scratch.position[rows[i]];

  const bool contiguous = relative[height - 1] - relative[0] == height - 1;
  const double batch_cost = 1.0 * depth * target.rows * (target.cols + kScatterCost);
  if (target.cols >= kScatterCost && depth < kBatchColumns / 4 &&
      batch_cost < (depth + kScatterCost) * height * count) {
    if (scratch.batched + depth > kBatchColumns) apply_batch(target, scratch);
    if (scratch.batch.size() == 0) {
      scratch.batch_pivots.resize(kBatchColumns);
      scratch.batch.resize(symbolic_->tallest * kBatchColumns);
    }
    for (Index k = 0; k < depth; ++k, ++scratch.batched) {
      double* column = scratch.batch.data() + scratch.batched * target.rows;
      std::fill_n(column, target.rows, 0.0);
      for (Index i = 0; i < height; ++i) column[relative[i]] = L.column(k)[i];
      scratch.batch_pivots[scratch.batched] = d[k];
    }
  } else if (contiguous) {
    subtract_outer<double>(target.part(relative[0], relative[0], height, count), L, d);
  } else if (depth == 1) {
    for (Index j = 0; j < count; ++j) {
      double* column = target.column(relative[j]);
      const double multiplier = L.data[j] * d[0];
      for (Index i = j; i < height; ++i) column[relative[i]] -= multiplier * L.data[i];
    }
  } else {
    if (scratch.product.size() < height * count) scratch.product.resize(2 * height * count);
    const Block product{scratch.product.data(), height, count, height};
    std::fill_n(product.data, height * count, 0.0);
    subtract_outer<double>(product, L, d);
    scatter(product, relative, target, scratch.runs);
  }
}

void SparseLdl::apply_batch(Block target, Scratch& scratch) {
  if (scratch.batched == 0) return;
  const ConstBlock batch{scratch.batch.data(), target.rows, scratch.batched, target.rows};
  subtract_outer<double>(target, batch, scratch.batch_pivots.data());
  scratch.batched = 0;
}

}  // namespace lagrangian
