// The Schur-complement method (Nocedal and Wright 2006, section 16.2): factor G = H + βA'A, and
// then S = A G⁻¹ A'. Adding βA'(Ax - b) to the first equation does not change the solution (the
// augmented Lagrangian approach of Golub and Greif 2003). β is 0 if H is positive definite, and
// otherwise large enough to make G so.
#include "core/machine.hpp"
#include "kkt/dense_matrix.hpp"
#include "kkt/saddle/bordered.hpp"
#include "linalg/dense/ldl.hpp"

namespace lagrangian {
namespace {

// The values of β to try. 1 suits a semidefinite, equilibrated H; an indefinite H may need more.
constexpr double kBetas[] = {0, 1, 1e3, 1e6};
// If A is kept as a border, a zero on the diagonal of H can become a pivot, and needs this shift.
constexpr double kHessianShift = 1e-9;
// Columns of G⁻¹A' held at a time.
constexpr Index kSchurColumns = 12;

class Schur : public SaddleMethod {
 public:
  explicit Schur(SaddleMatrices matrices) : s_(std::move(matrices)), shifted_(s_.n() + s_.p()) {}

  int variants() const final { return std::size(kBetas); }
  bool proves_definite() const final { return true; }

  bool factor(int variant, Monitor& monitor) final {
    beta_ = kBetas[variant];
    return factor_blocks(monitor);
  }

  void solve(const Vector& rhs, Vector& solution) final {
    solution = rhs;
    if (beta_ > 0) {
      s_.A->transposed_times(rhs.data() + s_.n(), shifted_.data());
      solution.head(s_.n()) += beta_ * shifted_.head(s_.n());
    }
    solve_blocks(solution);
  }

  void solve_rows(Block X, Monitor& monitor) final {
    if (beta_ > 0)
      add_times_rows(X.columns(0, s_.n()), beta_, *s_.A, true, X.columns(s_.n(), s_.p()), monitor);
    solve_blocks(X, monitor);
  }

 protected:
  virtual bool factor_blocks(Monitor& monitor) = 0;
  virtual void solve_blocks(Vector& v) = 0;
  virtual void solve_blocks(Block X, Monitor& monitor) = 0;

  // The regularisation of S, which scales as 1 / β as S does.
  double row_shift() const { return kLastRowShift / std::max(1.0, beta_); }

  SaddleMatrices s_;
  double beta_ = 0;
  Vector shifted_;
};

// For a dense H, one blocked LDL' of [G A'; A 0] factors both G and its Schur complement -S.
class DenseSchur final : public Schur {
 public:
  using Schur::Schur;

  std::unique_ptr<SaddleMethod> with_values(const SaddleMatrices& matrices) const override {
    return std::make_unique<DenseSchur>(matrices);
  }

 private:
  bool factor_blocks(Monitor& monitor) override {
    const Index n = s_.n(), p = s_.p();
    const Block K = ldl_.prepare(n + p);
    fill_kkt_matrix(K, *s_.H, *s_.A, nullptr, monitor);
    for (Index j = 0; j < n + p; ++j) {
      if (j >= n) K.column(j)[j] = -row_shift();
      ldl_.pivots.floor[j] = j >= n      ? -kPivotFloor * row_shift()
                             : beta_ > 0 ? kLastRowShift
                                         : kDefinitePivot;
    }
    const Strided<double> At = K.view().part(n, 0, p, n).transposed();
    if (beta_ > 0)
      add_product(K.part(0, 0, n, n), Product<double>{beta_, At, At}, Part::lower, monitor);
    ldl_.factor(monitor);
    return ldl_.pivots.positive_repairs() == 0;
  }

  void solve_blocks(Vector& v) override { ldl_.solve(v.data()); }
  void solve_blocks(Block X, Monitor& monitor) override { ldl_.solve_rows(X, monitor); }

  DenseLdl ldl_;
};

// For a sparse H or a low-rank term, G goes to a `Bordered` back end: linear cost in n if H is
// diagonal, banded or block diagonal. The rows of V, and of A if β > 0, are kept as a border
// instead of being multiplied out, which is equivalent to Woodbury's identity.
class StructuredSchur final : public Schur {
 public:
  StructuredSchur(const SaddleMatrices& matrices, Bordered hessian,
                  std::optional<Bordered> augmented)
      : Schur(matrices),
        hessian_(std::move(hessian)),
        augmented_(std::move(augmented)),
        work_(shifted_.size()) {}

  std::unique_ptr<SaddleMethod> with_values(const SaddleMatrices& matrices) const override {
    std::optional<Bordered> augmented;
    if (augmented_) augmented = augmented_->with_values(matrices);
    return std::make_unique<StructuredSchur>(matrices, hessian_.with_values(matrices),
                                             std::move(augmented));
  }

 private:
  bool factor_blocks(Monitor& monitor) override {
    if (beta_ > 0 && !augmented_) augmented_.emplace(s_, true, monitor);
    const bool definite =
        beta_ > 0 ? augmented_->factor(kHessianShift, 1 / beta_, PivotRule::any_sign, monitor)
                  : hessian_.factor(0, 0, PivotRule::definite, monitor);
    const bool diagonal = beta_ == 0 && s_.V->rows() == 0 && s_.H->is_diagonal();
    inverse_ = diagonal ? Vector(s_.H->diagonal().cwiseInverse()) : Vector();
    if (definite) factor_complement(monitor);
    return definite;
  }

  void solve_with_G(double* v) {
    if (inverse_.size())
      VectorView(v, s_.n()).array() *= inverse_.array();
    else
      (beta_ > 0 ? *augmented_ : hessian_).solve(v, v, s_.n());
  }

  void solve_with_G(Block X, Monitor& monitor) {
    if (inverse_.size())
      as_matrix(X) *= inverse_.asDiagonal();
    else
      (beta_ > 0 ? *augmented_ : hessian_).solve_rows(X, monitor);
  }

  void form_by_columns(Block S, Monitor& monitor) {
    const Index n = s_.n(), p = s_.p();
    const Index width = std::min(p, kSchurColumns);
    Matrix W = allocate(width, n, "the Schur complement"), AW(width, p);
    for (Index first = 0; first < p; first += width) {
      monitor.checkpoint();
      // The last block overlaps the one before, so that all are of one size.
      const Index top = std::min(first, p - width);
      W.setZero();
      for (Index k = 0; k < width; ++k)
        s_.A->for_each_in_row(top + k, [&](Index j, double v) { W(k, j) = v; });
      solve_with_G(block_of(W), monitor);
      AW.setZero();
      add_times_rows(block_of(AW), 1, *s_.A, false, block_of(W), monitor);
      as_matrix(S).middleCols(top, width) = AW.transpose();
    }
  }

  void factor_complement(Monitor& monitor) {
    const Index p = s_.p();
    const Block S = complement_.prepare(p);
    for (Index i = 0; i < p; ++i) std::fill_n(S.column(i), p, 0.0);
    if (inverse_.size() && s_.A->is_dense())
      add_weighted_gram(S, view_of(s_.A->transposed()).transposed(), inverse_.data(), monitor);
    else
      form_by_columns(S, monitor);
    for (Index i = 0; i < p; ++i) {
      const double shift = std::max(row_shift(), 16 * kEpsilon * S.column(i)[i]);
      S.column(i)[i] += shift;
      complement_.pivots.floor[i] = kPivotFloor * shift;
    }
    complement_.factor(monitor);
  }

  void solve_blocks(Vector& v) override {
    const Index n = s_.n(), p = s_.p();
    work_.head(n) = v.head(n);
    solve_with_G(work_.data());
    s_.A->times(work_.data(), work_.data() + n);
    v.tail(p) = work_.tail(p) - v.tail(p);
    complement_.solve(v.data() + n);
    s_.A->transposed_times(v.data() + n, work_.data());
    v.head(n) -= work_.head(n);
    solve_with_G(v.data());
  }

  void solve_blocks(Block X, Monitor& monitor) override {
    const Block x = X.columns(0, s_.n()), y = X.columns(s_.n(), s_.p());
    Matrix free = as_matrix(x);
    solve_with_G(block_of(free), monitor);
    as_matrix(y) *= -1;
    add_times_rows(y, 1, *s_.A, false, block_of(free), monitor);
    complement_.solve_rows(y, monitor);
    add_times_rows(x, -1, *s_.A, true, y, monitor);
    solve_with_G(x, monitor);
  }

  Bordered hessian_;
  std::optional<Bordered> augmented_;
  DenseLdl complement_;
  Vector work_, inverse_;  // The second is the diagonal of G⁻¹ if G is diagonal, else empty.
};

}  // namespace

std::unique_ptr<SaddleMethod> make_schur(const SaddleMatrices& s, Monitor& monitor) {
  if (s.H->is_dense() && s.V->rows() == 0) return std::make_unique<DenseSchur>(s);
  return std::make_unique<StructuredSchur>(s, Bordered(s, false, monitor), std::nullopt);
}

}  // namespace lagrangian
