#include "kkt/iterative/gram.hpp"

#include <numeric>

#include "kkt/sparse_backend.hpp"

namespace lagrangian {
namespace {

// A longer line would fill the preconditioner in. It is sorted with those of this length.
constexpr int kLongestKeptLine = 100;
// Up to this many long lines are left out of the diagonal too. Each then costs a step or two, where
// its squares could have swamped all the other lines'.
constexpr Index kFewLongLines = 60;
// An entry whose square is below this fraction of its unknown's d is not worth keeping whole.
constexpr double kNegligibleSquare = 0.01;
// Keeps the factor definite, relative to its diagonal.
constexpr double kPreconditionerShift = 1e-13;

// The symmetric matrix diag(unit) B'B diag(unit).
Sparse scaled_gram(const Sparse& lines, const Vector& unit) {
  const Sparse crossing = lines.transposed();
  Sparse gram;
  gram.extent = lines.extent;
  std::vector<int> place(lines.extent, -1);
  for (Index i = 0; i < lines.extent; ++i) {
    for (int c = crossing.start[i]; c < crossing.start[i + 1]; ++c)
      for (int k = crossing.index[c], p = lines.start[k]; p < lines.start[k + 1]; ++p) {
        const int j = lines.index[p];
        if (place[j] < gram.start.back()) {
          place[j] = static_cast<int>(gram.entries());
          gram.push(j, 0);
        }
        gram.value[place[j]] += (crossing.value[c] * unit[i]) * (lines.value[p] * unit[j]);
      }
    gram.end_line();
  }
  return gram.transposed();  // which sorts it
}

}  // namespace

Vector weighted_squares(const DataMatrix& A, bool transposed, const Vector& weights) {
  if (A.is_operator()) {
    const Vector &own = transposed ? A.norms().columns : A.norms().rows,
                 &across = transposed ? A.norms().rows : A.norms().columns;
    return own.cwiseAbs2() * (across.cwiseAbs2().dot(weights) / across.squaredNorm());
  }
  Vector squares = Vector::Zero(transposed ? A.cols() : A.rows());
  if (transposed)
    A.for_each([&](Index i, Index j, double v) { squares[j] += weights[i] * v * v; });
  else
    A.for_each([&](Index i, Index j, double v) { squares[i] += weights[j] * v * v; });
  return squares;
}

void Gram::assign(const DataMatrix& A, bool transposed, const Vector& weights, const Vector& d) {
  d_ = d;
  transposed_ = transposed;
  factor_.reset();
  weights_of_lines_.clear();
  A_ = A.is_sparse() ? nullptr : &A;
  if (A_) {
    weights_ = weights;
    squares_ = weighted_squares(A, !transposed, weights);
  } else {
    gather_lines(transposed ? A.by_column() : A.by_row(), weights);
  }
}

// Lines of one entry join d. The rest are sorted by length, so that their loops are predictable.
void Gram::gather_lines(const Sparse& lines, const Vector& weights) {
  const auto for_each_entry = [&](Index k, auto visit) {
    for (int p = lines.start[k]; p < lines.start[k + 1]; ++p)
      if (d_[lines.index[p]] < kRemovedPivot) visit(lines.index[p], lines.value[p]);
  };
  std::vector<int> lengths(lines.lines(), 0), order(lines.lines()), next(kLongestKeptLine + 3, 0);
  for (Index k = 0; k < lines.lines(); ++k) {
    if (weights[k] > 0) for_each_entry(k, [&](int, double) { ++lengths[k]; });
    ++next[1 + std::min(lengths[k], kLongestKeptLine + 1)];
  }
  const bool skips_long_lines = next.back() <= kFewLongLines;
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (int k = 0; k < lines.lines(); ++k)
    order[next[std::min(lengths[k], kLongestKeptLine + 1)]++] = k;
  lines_.extent = size();
  lines_.start.assign(1, 0);
  lines_.index.resize(lines.entries());
  lines_.value.resize(lines.entries());
  squares_.setZero(size());
  int end = 0;
  for (const int k : order) {
    if (lengths[k] == 1) for_each_entry(k, [&](int i, double v) { d_[i] += weights[k] * v * v; });
    if (lengths[k] <= 1) continue;
    const double root = std::sqrt(weights[k]);
    const bool is_long = lengths[k] > kLongestKeptLine;
    double weight = 0;
    for_each_entry(k, [&](int i, double v) {
      const double entry = lines_.value[end] = root * v;
      lines_.index[end++] = i;
      weight += entry * entry;
      squares_[i] +=
          is_long && skips_long_lines ? kPreconditionerShift * entry * entry : entry * entry;
    });
    lines_.start.push_back(end);
    if (!is_long) weights_of_lines_.push_back(weight);
  }
  lines_.index.resize(end);
  lines_.value.resize(end);
}

void Gram::times(const Vector& v, Vector& out) const {
  if (A_) {
    work_.resize(weights_.size());
    transposed_ ? A_->transposed_times(v.data(), work_.data()) : A_->times(v.data(), work_.data());
    work_.array() *= weights_.array();
    transposed_ ? A_->times(work_.data(), out.data())
                : A_->transposed_times(work_.data(), out.data());
    out = (d_.array() < kRemovedPivot).select(out + d_.cwiseProduct(v), 0.0);
    return;
  }
  out = d_.cwiseProduct(v);
  const int *start = lines_.start.data(), *index = lines_.index.data();
  const double *value = lines_.value.data(), *in = v.data();
  double* sums = out.data();
  Index k = 0;
  for (const Index count = lines_.lines(); k < count && start[k + 1] == 2 * k + 2;
       ++k) {  // as in a network
    const int i = index[2 * k], j = index[2 * k + 1];
    const double a = value[2 * k], b = value[2 * k + 1], product = a * in[i] + b * in[j];
    sums[i] += a * product;
    sums[j] += b * product;
  }
  for (const Index count = lines_.lines(); k < count; ++k) {
    const int first = start[k], end = start[k + 1];
    const double product = indexed_dot(value + first, index + first, end - first, in);
    for (int p = first; p < end; ++p) sums[index[p]] += value[p] * product;
  }
}

void Gram::precondition_by_diagonal(const Vector& extra) {
  extra_ = extra;
  inverse_diagonal_ =
      (d_.array() < kRemovedPivot).select((d_ + squares_ + extra).cwiseInverse(), 0.0);
}

void Gram::precondition(const Vector& r, Vector& out) const {
  if (!factor_) return void(out = r.cwiseProduct(inverse_diagonal_));
  work_ = r.cwiseProduct(unit_);
  factor_->solve(work_.data(), out.data());
  out.array() *= unit_.array();
}

// `rest` gets the diagonal of all that is not returned.
Sparse Gram::heaviest_lines(Index count, Vector& rest) const {
  std::vector<double> sorted = weights_of_lines_;
  const auto last = sorted.begin() + (std::min(count, lines()) - 1);
  std::nth_element(sorted.begin(), last, sorted.end(), std::greater<>());
  Sparse kept;
  kept.extent = size();
  rest = d_ + extra_;
  const bool skips_long_lines = lines_.lines() - lines() <= kFewLongLines;
  for (Index k = 0; k < (skips_long_lines ? lines() : lines_.lines()); ++k) {
    const bool is_heavy =
        k < lines() && weights_of_lines_[k] >= *last && kept.lines() < count + count / 8;
    for (int p = lines_.start[k]; p < lines_.start[k + 1]; ++p) {
      const int i = lines_.index[p];
      const double square = lines_.value[p] * lines_.value[p];
      is_heavy&& square > kNegligibleSquare* d_[i] ? kept.push(i, lines_.value[p])
                                                   : void(rest[i] += square);
    }
    if (is_heavy) kept.end_line();
  }
  return kept;
}

double Gram::precondition_by_lines(Index count, double most, Monitor& monitor) {
  assert(count > 0 && lines() > 0);
  Vector rest;
  const Vector unit = inverse_diagonal_.cwiseSqrt();
  const DataMatrix gram =
      DataMatrix::from_rows(scaled_gram(heaviest_lines(count, rest), unit), true);
  SparsePlan plan(gram, DataMatrix::zero(0, size(), false));
  const double cost = plan.factor_cost(monitor);
  if (cost > most) return cost;
  std::unique_ptr<Backend> factor = plan.build(gram, 0, monitor);
  const Vector shift =
      (unit.array() > 0)
          .select(rest.cwiseProduct(inverse_diagonal_).array() + kPreconditionerShift, 1.0);
  factor->factor(shift, PivotRule::quasi_definite, monitor);
  factor_ = std::move(factor);
  unit_ = unit;
  return cost;
}

double Gram::step_cost() const {
  const double product = !A_ ? 1.0 * lines_.entries() : (A_->is_dense() ? 0.5 : 2.0) * A_->stored();
  return product + 2.0 * size() + (factor_ ? factor_->cost().solve : 0);
}

}  // namespace lagrangian
