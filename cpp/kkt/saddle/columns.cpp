// `SaddleSolver::solve_columns`: many right-hand sides, solved and refined together by matrix
// products. One that does not reach the target that way goes to `solve`, which mends or refuses it.
// Inside, each right-hand side is a row, so that a row-major array of columns is read in order.
#include "core/errors.hpp"
#include "core/lanes.hpp"
#include "core/machine.hpp"
#include "kkt/saddle/solver.hpp"

namespace lagrangian {
namespace {

// Right-hand sides held at a time: enough to repay reading the factor, and to occupy the threads.
constexpr Index kDenseBatch = 480, kSparseBatch = 24;
// Fewer than this many are solved faster one by one.
constexpr Index kLeastBatch = 4;
constexpr int kBatchRefinements = 6;

// The largest magnitude in each row. It is NaN if an entry is not finite.
Array largest_in_rows(ConstBlock X) {
  Array result(X.rows);
  const Lanes zero = Lanes::all(0);
  constexpr Index kColumns = 64;  // They stay in the cache while their rows are taken in turn.
  result.setZero();
  for (Index first = 0; first < X.cols; first += kColumns)
    for_lanes(X.rows, [&](Index i, auto... mask) {
      Lanes most = zero, sum = zero;
      for (Index j = first; j < std::min(first + kColumns, X.cols); ++j) {
        const Lanes sizes = Lanes::load(X.column(j) + i, mask...).abs();
        most = most.max(sizes);
        sum = sum + sizes;
      }
      const Lanes before = Lanes::load(result.data() + i, mask...);
      most = most.max(before);
      most.add_product(sum + before, zero);
      most.store(result.data() + i, mask...);
    });
  return result;
}

}  // namespace

// The backward error of each row of X, given the ∞-norms of its two residuals.
Array SaddleSolver::errors_of(ConstBlock rhs, ConstBlock X, const Array& dual,
                              const Array& primal) const {
  const Index n = s_.n(), p = s_.p();
  const Array q = largest_in_rows(rhs.columns(0, n)), b = largest_in_rows(rhs.columns(n, p));
  const Array x = largest_in_rows(X.columns(0, n)), y = largest_in_rows(X.columns(n, p));
  Array errors(X.rows);
  for (Index k = 0; k < X.rows; ++k)
    errors[k] = backward_error({q[k], b[k], x[k], y[k], 0, dual[k], primal[k]});
  return errors;
}

void SaddleSolver::solve_rows(Block X, Monitor& monitor) {
  if (direct_) return direct_->solve_rows(X, monitor);
  if (!factored_) factor(variant_, monitor);
  (rescue_ ? rescue_ : method_)->solve_rows(X, monitor);
}

// Refines each row of X, and returns the backward errors. A row takes a step, or not, whatever the
// others do, so its bits do not depend on its company.
Array SaddleSolver::refine_rows(ConstBlock rhs, Block X, Monitor& monitor) {
  const Index n = s_.n(), p = s_.p();
  Array errors = Array::Constant(X.rows, kInfinity), is_open = Array::Ones(X.rows);
  Matrix residuals(X.rows, X.cols);
  const Block R = block_of(residuals);
  for (int step = 0;; ++step) {
    copy_block(rhs.view(), R);
    s_.add_times_rows(R, -1, X, monitor);
    const Array measured =
        errors_of(rhs, X, largest_in_rows(R.columns(0, n)), largest_in_rows(R.columns(n, p)));
    is_open *= (measured > kTargetError && kSaddleGain * measured < errors).cast<double>();
    errors = measured;
    if (is_open.sum() == 0 || step == kBatchRefinements) return errors;
    solve_rows(R, monitor);
    as_matrix(X) += is_open.matrix().asDiagonal() * residuals;
  }
}

// Solves for each row of `rhs`, and returns which of them are accurate.
Eigen::ArrayX<bool> SaddleSolver::solve_batch(Block rhs, Block X, Monitor& monitor) {
  as_matrix(X) = as_matrix(rhs);
  solve_rows(X, monitor);
  if (!direct_) return refine_rows(rhs, X, monitor) <= kTargetError;
  const Matrix sizes = sketched_residuals(rhs, X, monitor);
  Eigen::ArrayX<bool> is_accurate =
      errors_of(rhs, X, sizes.col(0), sizes.col(1)) <= kUnrefinedError;
  std::vector<Index> doubtful;
  for (Index k = 0; k < X.rows; ++k)
    if (!is_accurate[k]) doubtful.push_back(k);
  if (doubtful.empty()) return is_accurate;
  Matrix sides(length(doubtful), X.cols), solutions(length(doubtful), X.cols);
  for (Index k = 0; k < length(doubtful); ++k) {
    sides.row(k) = as_matrix(rhs).row(doubtful[k]);
    solutions.row(k) = as_matrix(X).row(doubtful[k]);
  }
  const Array errors = refine_rows(block_of(sides), block_of(solutions), monitor);
  for (Index k = 0; k < length(doubtful); ++k) {
    as_matrix(X).row(doubtful[k]) = solutions.row(k);
    is_accurate[doubtful[k]] = errors[k] <= kTargetError;
  }
  return is_accurate;
}

void SaddleSolver::solve_columns(Strided<double> q, Strided<double> b, Block x, Block y,
                                 Monitor& monitor) {
  const Index n = s_.n(), p = s_.p(), count = q.cols;
  assert(q.rows == n && b.rows == p && b.cols == count && x.rows == count && y.rows == count);
  const auto solve_alone = [&](Index k) {
    monitor.checkpoint();
    Vector data(n + p), solution;
    for (Index i = 0; i < n + p; ++i) data[i] = i < n ? q(i, k) : b(i - n, k);
    try {
      solve(data, solution, monitor);
    } catch (const SingularError& error) {
      throw SingularError("column " + std::to_string(k) + ": " + error.what());
    }
    as_matrix(x).row(k) = solution.head(n);
    as_matrix(y).row(k) = solution.tail(p);
  };
  if (direct_) direct_->expect(count, monitor);
  if (count < kLeastBatch) {
    for (Index k = 0; k < count; ++k) solve_alone(k);
    return;
  }
  const Index batch =
      std::min(count, s_.H->is_dense() ? kDenseBatch : kSparseBatch * monitor.threads());
  Matrix room = allocate(batch * (n + p), 2, "the right-hand sides");
  for (Index first = 0; first < count; first += batch) {
    monitor.checkpoint();
    const Index size = std::min(batch, count - first);
    const Block rhs{room.data(), size, n + p, size}, X{room.col(1).data(), size, n + p, size};
    copy_thin(q.part(0, first, n, size).transposed(), rhs.columns(0, n),
              [&](Index j) { return -cost_ * factor_[j]; });
    copy_thin(b.part(0, first, p, size).transposed(), rhs.columns(n, p),
              [&](Index i) { return factor_[n + i]; });
    const Eigen::ArrayX<bool> is_accurate = solve_batch(rhs, X, monitor);
    const Block x_part = x.part(first, 0, size, n), y_part = y.part(first, 0, size, p);
    copy_thin(X.columns(0, n).view(), x_part, [&](Index j) { return factor_[j]; });
    copy_thin(X.columns(n, p).view(), y_part, [&](Index i) { return factor_[n + i] / cost_; });
    const Array sizes = largest_in_rows(x_part) + largest_in_rows(y_part);
    for (Index k = 0; k < size; ++k)
      if (!(is_accurate[k] && sizes[k] < kInfinity)) solve_alone(first + k);
  }
}

}  // namespace lagrangian
