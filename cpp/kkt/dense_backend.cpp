// The dense back end: eliminates y and factors the condensed matrix P + diag(d_x) + A' diag(d_y)⁻¹
// A, as in the normal equations of interior-point methods (Nocedal and Wright 2006, section 16.6).
// A row whose weight 1 / d_y would swamp P is not eliminated, but kept as a border in the LDL'.
#include "kkt/backend.hpp"
#include "kkt/dense_matrix.hpp"
#include "linalg/dense/ldl.hpp"
#include "linalg/products.hpp"

namespace lagrangian {
namespace {

// Eliminating a row loses about log₁₀(1 / d_y) digits of P, so rows with a smaller d_y are kept.
template <class Scalar>
constexpr double kSmallestEliminatedShift = std::is_same_v<Scalar, float> ? 1e-3 : 1e-7;
// `kRemovedPivot` overflows a float, where a smaller shift has the same effect to rounding.
template <class Scalar>
constexpr double kLargestShift = std::is_same_v<Scalar, float> ? 1e30 : kInfinity;
// From this n on, single precision was measured to save more than the refinement that it needs.
constexpr Index kLeastSingleOrder = 120;
// About half of the L2 cache.
constexpr Index kGatheredEntries = 1 << 15;

class DenseBackend final : public Backend {
 public:
  DenseBackend(SharedMatrix P, SharedMatrix A)
      : P_(std::move(P)), A_(std::move(A)), n_(A_->cols()), m_(A_->rows()) {}

  void factor(const Vector& shift, PivotRule rule, Monitor& monitor) override {
    single_.release();
    assemble(ldl_, shift, rule, monitor);
    ldl_.factor(monitor);
  }

  bool suits_single() const override { return n_ >= kLeastSingleOrder; }

  bool factor_single(const Vector& shift, Monitor& monitor) override {
    ldl_.release();
    assemble(single_, shift, PivotRule::quasi_definite, monitor);
    return single_.try_factor(monitor);
  }

  void solve(const double* rhs, double* solution) override {
    const double* r_y = rhs + n_;
    double *x = work_.data(), *y = solution + n_;
    std::copy_n(rhs, n_, x);
    std::fill_n(y, m_, 0.0);
    for (int i : eliminated_) y[i] = weight_[i] * r_y[i];
    A_->add_transposed_times(y, x);
    for (Index k = 0; k < length(kept_); ++k) x[n_ + k] = r_y[kept_[k]];
    single_.size() ? single_.solve(x) : ldl_.solve(x);
    std::copy_n(x, n_, solution);
    if (2 * length(eliminated_) > m_) {
      A_->times(x, y);
    } else {
      for (int i : eliminated_) y[i] = A_->row_dot(i, x);
    }
    for (Index i = 0; i < m_; ++i) y[i] = weight_[i] * (y[i] - r_y[i]);
    for (Index k = 0; k < length(kept_); ++k) y[kept_[k]] = x[n_ + k];
  }

  void solve_rows(Block X, Monitor& monitor) override {
    if (length(kept_) == m_ && std::is_sorted(kept_.begin(), kept_.end()))
      return ldl_.solve_rows(X, monitor);
    const Block y = X.columns(n_, m_);
    Matrix factored(X.rows, ldl_.size()), weighted = Matrix::Zero(X.rows, m_);
    const Block x = block_of(factored).columns(0, n_);
    as_matrix(x) = as_matrix(X.columns(0, n_));
    for (int i : eliminated_) weighted.col(i) = weight_[i] * as_matrix(y).col(i);
    add_times_rows(x, 1, *A_, true, block_of(weighted), monitor);
    for (Index k = 0; k < length(kept_); ++k) factored.col(n_ + k) = as_matrix(y).col(kept_[k]);
    ldl_.solve_rows(block_of(factored), monitor);
    as_matrix(X.columns(0, n_)) = as_matrix(x);
    add_times_rows(y, -1, *A_, false, x, monitor);
    for (Index i = 0; i < m_; ++i) as_matrix(y).col(i) *= -weight_[i];
    for (Index k = 0; k < length(kept_); ++k) as_matrix(y).col(kept_[k]) = factored.col(n_ + k);
  }

  const Pivots& pivots() const override { return ldl_.pivots; }
  bool is_dense() const override { return true; }

  Cost cost() const override {
    const double n = static_cast<double>(n_), A = static_cast<double>(A_->stored());
    return {n * n + (n * n * n / 3 + n * A) / 24, (n * n + 2 * A) / 3 + 10 * n};
  }

  std::unique_ptr<Backend> with_values(SharedMatrix P, SharedMatrix A) const override {
    return make_dense_backend(std::move(P), std::move(A));
  }

 private:
  template <class Scalar>
  void assemble(DenseLdlOf<Scalar>& ldl, const Vector& shift, PivotRule rule, Monitor& monitor) {
    partition_rows(shift, kSmallestEliminatedShift<Scalar>);
    // The other rules test the pivots, which eliminating rows of large weight would spoil.
    if (rule == PivotRule::quasi_definite) eliminate_surplus_rows();
    const Index size = n_ + length(kept_);
    const BlockOf<Scalar> K = ldl.prepare(size);
    fill_kkt_matrix(K, *P_, *A_, kept_.data(), monitor);
    for (Index j = 0; j < size; ++j) {
      const double own_shift = j < n_ ? shift[j] : shift[n_ + kept_[j - n_]];
      K.column(j)[j] +=
          static_cast<Scalar>(j < n_ ? std::min(own_shift, kLargestShift<Scalar>) : -own_shift);
      ldl.pivots.floor[j] = pivot_floor(rule, j < n_, own_shift);
    }
    add_eliminated_rows(K.part(0, 0, n_, n_), monitor);
    work_.resize(size);
  }

  void partition_rows(const Vector& shift, double least_eliminated) {
    weight_ = (shift.tail(m_).array() < kRemovedPivot).select(shift.tail(m_).cwiseInverse(), 0.0);
    kept_.clear();
    eliminated_.clear();
    for (int i = 0; i < m_; ++i) {
      if (shift[n_ + i] < least_eliminated)
        kept_.push_back(i);
      else if (shift[n_ + i] < kRemovedPivot)
        eliminated_.push_back(i);
    }
  }

  // Keeps only the 2n rows of largest weight. So many are already linearly dependent, and more
  // would only enlarge the factor.
  void eliminate_surplus_rows() {
    if (length(kept_) <= 2 * n_) return;
    std::stable_sort(kept_.begin(), kept_.end(),
                     [&](int a, int b) { return weight_[a] > weight_[b]; });
    eliminated_.insert(eliminated_.end(), kept_.begin() + 2 * n_, kept_.end());
    kept_.resize(2 * n_);
  }

  // H += A' diag(weight) A over the eliminated rows, in the lower triangle.
  template <class Scalar>
  void add_eliminated_rows(BlockOf<Scalar> H, Monitor& monitor) {
    if (!A_->is_dense()) return add_eliminated_sparse_rows(H, monitor);
    const Index count = length(eliminated_);
    if (count == 0) return;
    Vector weights(count);
    for (Index k = 0; k < count; ++k) weights[k] = weight_[eliminated_[k]];
    if (std::is_sorted(eliminated_.begin(), eliminated_.end()) &&
        eliminated_.back() - eliminated_[0] == count - 1) {
      const ConstBlock run = block_of(A_->transposed()).part(0, eliminated_[0], n_, count);
      return add_weighted_gram(H, run.view(), weights.data(), monitor);
    }
    // Scattered rows are gathered a slice at a time, in the factor's precision.
    const Index width = std::min(count, std::max(kPanelWidth, kGatheredEntries / n_));
    Eigen::MatrixX<Scalar> gathered(n_, width);
    for (Index first = 0; first < count; first += width) {
      const Strided<Scalar> slice{gathered.data(), n_, std::min(width, count - first), 1, n_};
      for (Index k = 0; k < slice.cols; ++k)
        std::copy_n(&A_->transposed()(0, eliminated_[first + k]), n_, &gathered(0, k));
      add_product(H, Product<Scalar>{1, slice, slice, &weights[first]}, Part::lower, monitor);
    }
  }

  template <class Scalar>
  void add_eliminated_sparse_rows(BlockOf<Scalar> H, Monitor& monitor) {
    const Sparse& rows = A_->by_row();
    for (int i : eliminated_) {
      const int start = rows.start[i], end = rows.start[i + 1];
      if (end - start > 100) monitor.checkpoint();
      for (int a = start; a < end; ++a) {
        Scalar* column = H.column(rows.index[a]);
        const double factor = weight_[i] * rows.value[a];
        for (int b = a; b < end; ++b)
          column[rows.index[b]] += static_cast<Scalar>(factor * rows.value[b]);
      }
    }
  }

  SharedMatrix P_, A_;
  Index n_, m_;
  std::vector<int> kept_, eliminated_;
  Vector weight_, work_;
  DenseLdl ldl_;
  DenseLdlOf<float> single_;  // in use unless it is empty
};

}  // namespace

std::unique_ptr<Backend> make_dense_backend(SharedMatrix P, SharedMatrix A) {
  return std::make_unique<DenseBackend>(std::move(P), std::move(A));
}

}  // namespace lagrangian
