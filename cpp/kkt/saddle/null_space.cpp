// The null-space method (Nocedal and Wright 2006, section 16.2). Householder QR with column
// pivoting (Businger and Golub 1965) gives A'Π = [Y F] R, where F spans the null space of
// A. Then x = Yu + Fz, and z comes from a Cholesky factor of the reduced Hessian F'HF. It
// is the only method here that does not square the condition number of A, and the only one
// that is always dense.
#include <numeric>

#include "core/machine.hpp"
#include "core/threads.hpp"
#include "kkt/saddle/method.hpp"
#include "linalg/dense/ldl.hpp"

namespace lagrangian {
namespace {

// A row of A is dependent if its distance from the span of the rows already chosen is below this
// fraction of the largest row norm.
constexpr double kRankTolerance = 1e-13;

class NullSpace final : public SaddleMethod {
 public:
  explicit NullSpace(SaddleMatrices matrices) : s_(std::move(matrices)) {}

  int variants() const override { return 1; }
  bool proves_definite() const override { return false; }
  const Matrix* basis() const override { return &F_; }

  bool factor(int, Monitor& monitor) override {
    const Index n = s_.n();
    require_memory(8.0 * n * (s_.p() + 2.0 * std::max<Index>(n - s_.p(), 0)),
                   "the null-space basis");
    factor_qr(monitor);
    const Index nullity = n - rank_;
    require_memory(16.0 * n * nullity, "the null-space basis");
    F_.setZero(n, nullity);
    F_.bottomRows(nullity).setIdentity();
    Matrix HF(n, nullity);
    parallel_for(nullity, workers_for(4.0 * n * rank_ * nullity, monitor), monitor,
                 [&](Index k, int) {
                   for (Index r = rank_ - 1; r >= 0; --r) reflect(r, &F_(0, k));
                   if (!s_.H->is_dense() || s_.V->rows()) s_.hessian_times(&F_(0, k), &HF(0, k));
                 });
    if (s_.H->is_dense() && s_.V->rows() == 0) {
      HF.setZero();
      add_product(block_of(HF),
                  Product<double>{1, view_of(s_.H->transposed()), view_of(F_).transposed()},
                  Part::whole, monitor);
    }
    const Block reduced = reduced_.prepare(nullity);
    for (Index k = 0; k < nullity; ++k) std::fill_n(reduced.column(k), nullity, 0.0);
    add_product(reduced, Product<double>{1, view_of(F_).transposed(), view_of(HF).transposed()},
                Part::lower, monitor);
    reduced_.pivots.floor.setConstant(16 * kEpsilon);
    reduced_.factor(monitor);
    return reduced_.pivots.repairs() == 0;
  }

  void solve(const Vector& rhs, Vector& solution) override {
    const Index n = s_.n();
    Vector x = Vector::Zero(n), gradient(n);
    for (Index r = 0; r < rank_; ++r)  // R'u = Π'b
      x[r] = (rhs[n + permutation_[r]] - QR_.col(r).head(r).dot(x.head(r))) / R_diagonal_[r];
    for (Index r = rank_ - 1; r >= 0; --r) reflect(r, x.data());
    s_.hessian_times(x.data(), gradient.data());
    gradient = rhs.head(n) - gradient;
    Vector z = F_.transpose() * gradient;
    reduced_.solve(z.data());
    x.noalias() += F_ * z;

    s_.hessian_times(x.data(), gradient.data());
    gradient = rhs.head(n) - gradient;
    for (Index r = 0; r < rank_; ++r) reflect(r, gradient.data());
    solution.setZero();
    solution.head(n) = x;
    back_substitute(gradient, solution.data() + n);
  }

  bool combine_dependent_rows(Vector& residual) override {
    Vector dependent_part = Vector::Zero(rank_);
    for (Index k = rank_; k < s_.p(); ++k)
      dependent_part -= residual[permutation_[k]] * QR_.col(k).head(rank_);
    back_substitute(dependent_part, residual.data());
    if (largest(residual) > 0) residual /= largest(residual);
    return true;
  }

  std::unique_ptr<SaddleMethod> with_values(const SaddleMatrices& matrices) const override {
    return make_null_space(matrices);
  }

 private:
  // Back substitution in R Π'y = v, for the entries of y that belong to independent rows.
  void back_substitute(Vector& v, double* y) const {
    for (Index r = rank_ - 1; r >= 0; --r) {
      const double entry = y[permutation_[r]] = v[r] / R_diagonal_[r];
      v.head(r) -= entry * QR_.col(r).head(r);
    }
  }

  // v ← (I - 2uu') v, where the unit vector u is column r from the diagonal down.
  void reflect(Index r, double* v) const {
    const auto u = QR_.col(r).tail(QR_.rows() - r);
    VectorView tail(v + r, u.size());
    tail -= 2 * u.dot(tail) * u;
  }

  // Eigen's `ColPivHouseholderQR` does the same, but cannot be interrupted.
  void factor_qr(Monitor& monitor) {
    const Index n = s_.n(), p = s_.p();
    QR_ = s_.A->to_transposed();
    permutation_.resize(p);
    std::iota(permutation_.begin(), permutation_.end(), 0);
    R_diagonal_.resize(p);
    Vector remaining_norms = QR_.colwise().norm();
    const double negligible = kRankTolerance * largest(remaining_norms);
    for (rank_ = 0; rank_ < std::min(n, p); ++rank_) {
      monitor.checkpoint();
      const Index r = rank_,
                  next = std::max_element(remaining_norms.begin() + r, remaining_norms.end()) -
                         remaining_norms.begin();
      if (!(remaining_norms[next] > negligible)) break;
      QR_.col(r).swap(QR_.col(next));
      std::swap(permutation_[r], permutation_[next]);
      auto u = QR_.col(r).tail(n - r);
      R_diagonal_[r] = -std::copysign(remaining_norms[next], u[0]);
      u[0] -= R_diagonal_[r];
      u.normalize();
      for (Index k = r + 1; k < p; ++k) {
        reflect(r, &QR_(0, k));
        remaining_norms[k] = QR_.col(k).tail(n - r - 1).norm();
      }
    }
  }

  SaddleMatrices s_;
  Matrix QR_, F_;
  Vector R_diagonal_;
  std::vector<Index> permutation_;
  Index rank_ = 0;
  DenseLdl reduced_;
};

}  // namespace

std::unique_ptr<SaddleMethod> make_null_space(const SaddleMatrices& matrices) {
  return std::make_unique<NullSpace>(matrices);
}

}  // namespace lagrangian
