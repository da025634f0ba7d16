// `SaddleSolver::solve_columns`: many right-hand sides, solved and refined together by matrix
// products. One that does not reach the target that way goes to `solve`, which mends or refuses it.
// Inside, each right-hand side is a row, so that a row-major array of columns is read in order.
#include "core/errors.hpp"
#include "core/machine.hpp"
#include "kkt/saddle/solver.hpp"

namespace lagrangian {
namespace {

// Right-hand sides held at a time: enough to repay reading the factor, and to occupy the threads.
constexpr Index kDenseBatch = 480, kSparseBatch = 24;
// Fewer than this many are solved faster one by one.
constexpr Index kLeastBatch = 4;
constexpr int kBatchRefinements = 6;

// The largest magnitude in each row. It is not finite if an entry is not.
Array largest_in_rows(ConstBlock X) {
  Array most = Array::Zero(X.rows), poison = most;
  for (Index j = 0; j < X.cols; ++j) {
    const Eigen::Map<const Array> column(X.column(j), X.rows);
    most = most.max(column.abs());
    poison += 0.0 * column;
  }
  return most + poison;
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

// Solves for each row of `rhs`, and returns the backward errors.
Array SaddleSolver::solve_batch(Block rhs, Block X, Monitor& monitor) {
  const Index n = s_.n(), p = s_.p();
  const auto solve_rows = [&](Block rows) {
    if (direct_) return direct_->solve_rows(rows, monitor);
    if (!factored_) factor(variant_, monitor);
    (rescue_ ? rescue_ : method_)->solve_rows(rows, monitor);
  };
  as_matrix(X) = as_matrix(rhs);
  solve_rows(X);
  Array errors = Array::Constant(X.rows, kInfinity);
  if (direct_) {
    const Matrix sizes = sketched_residuals(rhs, X, monitor);
    errors = errors_of(rhs, X, sizes.col(0), sizes.col(1));
  }
  // A row is refined, or not, whatever the others do, so its bits do not depend on its company.
  Eigen::ArrayX<bool> is_open = errors > kTargetError;
  Matrix residuals;
  for (int step = 0; is_open.any(); ++step) {
    residuals = as_matrix(rhs);
    const Block R = block_of(residuals);
    s_.add_times_rows(R, -1, X, monitor);
    const Array measured =
        errors_of(rhs, X, largest_in_rows(R.columns(0, n)), largest_in_rows(R.columns(n, p)));
    for (Index k = 0; k < X.rows; ++k) {
      if (!is_open[k]) continue;
      is_open[k] = measured[k] > kTargetError &&
                   (step == 0 ? measured[k] < kInfinity : kSaddleGain * measured[k] < errors[k]);
      errors[k] = measured[k];
    }
    if (!is_open.any() || step == kBatchRefinements) break;
    solve_rows(R);
    for (Index j = 0; j < X.cols; ++j)
      for (Index k = 0; k < X.rows; ++k) X.column(j)[k] += is_open[k] ? R.column(j)[k] : 0.0;
  }
  return errors;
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
    const Array errors = solve_batch(rhs, X, monitor);
    const Block x_part = x.part(first, 0, size, n), y_part = y.part(first, 0, size, p);
    copy_thin(X.columns(0, n).view(), x_part, [&](Index j) { return factor_[j]; });
    copy_thin(X.columns(n, p).view(), y_part, [&](Index i) { return factor_[n + i] / cost_; });
    const Array sizes = largest_in_rows(x_part) + largest_in_rows(y_part);
    for (Index k = 0; k < size; ++k)
      if (!(errors[k] <= kTargetError && sizes[k] < kInfinity)) solve_alone(first + k);
  }
}

}  // namespace lagrangian
