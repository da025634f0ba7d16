#include "kkt/direct.hpp"

#include "core/dense_products.hpp"
#include "core/errors.hpp"
#include "kkt/backend.hpp"
#include "kkt/dense_matrix.hpp"
#include "linalg/iterative/refinement.hpp"
#include "linalg/products.hpp"

namespace lagrangian {
namespace {

// A pivot is clear of zero above this fraction of its diagonal entry in P, or, for a row of A, of
// the largest pivot of any row.
template <class Scalar>
constexpr double kClearPivot = std::is_same_v<Scalar, float> ? 2e-6 : 1e-7;
// From these orders on, single precision was measured to save more than refinement costs: of the
// whole matrix, of P alone, and of the Schur complement of a diagonal P.
constexpr Index kLeastSingle = 280, kLeastSingleHessian = 250, kLeastSingleComplement = 100;
// A factorisation in double costs as much as one refined solve for each this many rows.
constexpr Index kRowsForEachSolve = 100;
// The error of a Schur complement in single precision, and the steps that estimate its condition.
constexpr double kComplementRounding = 4e-7;
constexpr int kInverseSteps = 3;

// A pivot below this fraction, in the sense of `kClearPivot`, is a sign of ill-conditioning.
constexpr double kSpreadPivots = 0.03;

// The least of the first `count` pivots, each as a fraction of the diagonal entry it came from.
template <class Scalar>
double least_of_diagonal(const Pivots& pivots, Index count) {
  return kClearPivot<Scalar> *
         pivots.value.head(count).cwiseQuotient(pivots.floor.head(count)).minCoeff();
}

// The least of the last `rows` pivots, as a fraction of the largest.
double least_of_rows(const Pivots& pivots, Index rows) {
  const auto sizes = pivots.value.tail(rows).cwiseAbs();
  return rows ? sizes.minCoeff() / sizes.maxCoeff() : 1;
}

template <class Scalar>
bool factor_whole(DenseLdlOf<Scalar>& ldl, const DataMatrix& P, const DataMatrix& A,
                  double least_pivot, Monitor& monitor) {
  const Index n = A.cols(), p = A.rows();
  const BlockOf<Scalar> K = ldl.prepare(n + p);
  fill_kkt_matrix(K, P, A, nullptr, monitor);
  for (Index j = 0; j < n; ++j)
    ldl.pivots.floor[j] = std::max(least_pivot, kClearPivot<Scalar> * K.column(j)[j]);
  ldl.pivots.floor.tail(p).setConstant(-least_pivot);
  return ldl.try_factor(monitor) && largest(ldl.pivots.value) < kRemovedPivot &&
         least_of_rows(ldl.pivots, p) > kClearPivot<Scalar>;
}

// The rate at which refinement contracts for P, with the leading block M of `ldl`. If it is below 1
// then the eigenvalues of M⁻¹P lie in (0, 2), and so P is positive definite as M is.
double hessian_contraction(const DenseLdlOf<float>& ldl, const DataMatrix& P, Monitor& monitor) {
  const Vector scale = ldl.pivots.value.head(P.rows()).cwiseSqrt();
  return contraction_rate(scale, [&](const Vector& v, Vector& out) {
    P.times(v.data(), out.data(), &monitor);
    ldl.solve_leading(out.data(), P.rows(), &monitor);
  });
}

class WholeMatrix final : public DirectKkt {
 public:
  WholeMatrix(SharedMatrix P, SharedMatrix A) : DirectKkt(std::move(P), std::move(A)) {}

 private:
  Index solves_in_single() const override {
    return n_ + p_ < kLeastSingle ? 0 : (n_ + p_) / kRowsForEachSolve;
  }

  bool factor_single(Monitor& monitor) override {
    if (!factor_whole(single_, *P_, *A_, kDefinitePivot, monitor)) return false;
    rate_ = hessian_contraction(single_, *P_, monitor);
    if (least_of_rows(single_.pivots, p_) < kSpreadPivots)
      rate_ = std::max(rate_, contraction(monitor));
    return rate_ <= kSlowestContraction;
  }

  // The rate for the whole matrix. A solve cannot measure it if its slow part is also small.
  double contraction(Monitor& monitor) const {
    return contraction_rate(single_.pivots.value.cwiseAbs().cwiseSqrt(),
                            [&](const Vector& v, Vector& out) {
                              kkt_times(*P_, *A_, v, out, monitor);
                              single_.solve(out.data(), &monitor);
                            });
  }

  bool factor_double(Monitor& monitor) override {
    if (!factor_whole(double_, *P_, *A_, kDefinitePivot, monitor)) return false;
    needs_refinement_ = std::min(least_of_diagonal<double>(double_.pivots, n_),
                                 least_of_rows(double_.pivots, p_)) < kSpreadPivots;
    return true;
  }

  bool solve_single(const Vector& rhs, Vector& solution, Monitor& monitor) override {
    solution = rhs;
    single_.solve(solution.data(), &monitor);
    return refine_from_single(solution, rate_, [&](Vector& correction) {
      kkt_times(*P_, *A_, solution, correction, monitor);
      correction = rhs - correction;
      single_.solve(correction.data(), &monitor);
    });
  }

  void solve_double(const Vector& rhs, Vector& solution, Monitor& monitor) override {
    solution = rhs;
    double_.solve(solution.data(), &monitor);
  }

  void solve_rows_double(Block X, Monitor& monitor) override { double_.solve_rows(X, monitor); }

  double rate_ = 1;
};

// With P diagonal only S = A P⁻¹ A' is factored. Then Sy = A P⁻¹ r_x - r_y and x = P⁻¹(r_x - A'y).
class DiagonalHessian final : public DirectKkt {
 public:
  DiagonalHessian(SharedMatrix P, SharedMatrix A)
      : DirectKkt(std::move(P), std::move(A)), inverse_(P_->diagonal().cwiseInverse()) {}

 private:
  Index solves_in_single() const override {
    return p_ < kLeastSingleComplement ? 0 : 1 + p_ / kRowsForEachSolve;
  }

  template <class Scalar>
  bool factor_complement(DenseLdlOf<Scalar>& ldl, Monitor& monitor) {
    if (!(inverse_.minCoeff() > 0 && inverse_.maxCoeff() < 1 / kDefinitePivot)) return false;
    const BlockOf<Scalar> S = ldl.prepare(p_);
    for (Index i = 0; i < p_; ++i) std::fill_n(S.column(i), p_, Scalar{0});
    add_weighted_gram(S, view_of(A_->transposed()).transposed(), inverse_.data(), monitor);
    for (Index i = 0; i < p_; ++i)
      ldl.pivots.floor[i] = std::max(kDefinitePivot, kClearPivot<Scalar> * S.column(i)[i]);
    return ldl.try_factor(monitor) && largest(ldl.pivots.value) < kRemovedPivot;
  }

  // A probe of the contraction would read A twice more. So the rate is estimated from the factor
  // alone, as its rounding times the norm of the inverse of S scaled to a unit diagonal.
  bool factor_single(Monitor& monitor) override {
    if (!factor_complement(single_, monitor)) return false;
    const Vector root = (single_.pivots.floor / kClearPivot<float>).cwiseSqrt();
    Vector v = probe_vector(p_);
    for (int step = 0; step < kInverseSteps; ++step) {
      v = v.normalized().cwiseProduct(root);
      single_.solve(v.data());
      v.array() *= root.array();
    }
    rate_ = kComplementRounding * v.norm();
    return rate_ <= kSlowestContraction;
  }

  bool factor_double(Monitor& monitor) override {
    if (!factor_complement(double_, monitor)) return false;
    needs_refinement_ = inverse_.minCoeff() < kSpreadPivots * inverse_.maxCoeff() ||
                        (p_ > 0 && least_of_diagonal<double>(double_.pivots, p_) < kSpreadPivots);
    return true;
  }

  // Sets x = P⁻¹(r_x - A'y), and `violation` = Ax - r_y if it is given. A is read once, in slices.
  void recover_x(const Vector& rhs, const Vector& y, double* x, Vector* violation,
                 Monitor& monitor) const {
    const Vector Ax =
        sweep_columns(A_->transposed(), y, violation, monitor, [&](Index first, VectorView Aty) {
          Aty = (rhs.segment(first, Aty.size()) - Aty)
                    .cwiseProduct(inverse_.segment(first, Aty.size()));
          std::copy_n(Aty.data(), Aty.size(), x + first);
        });
    if (violation) *violation = Ax - rhs.tail(p_);
  }

  template <class Scalar>
  Vector first_multipliers(const DenseLdlOf<Scalar>& ldl, const Vector& rhs, double* x,
                           Monitor& monitor) const {
    Vector y;
    recover_x(rhs, Vector(), x, &y, monitor);
    ldl.solve(y.data());
    return y;
  }

  bool solve_single(const Vector& rhs, Vector& solution, Monitor& monitor) override {
    Vector y = first_multipliers(single_, rhs, solution.data(), monitor);
    const bool contracted = refine_from_single(y, rate_, [&](Vector& correction) {
      recover_x(rhs, y, solution.data(), &correction, monitor);
      single_.solve(correction.data());
    });
    recover_x(rhs, y, solution.data(), nullptr, monitor);
    solution.tail(p_) = y;
    return contracted;
  }

  void solve_double(const Vector& rhs, Vector& solution, Monitor& monitor) override {
    const Vector y = first_multipliers(double_, rhs, solution.data(), monitor);
    recover_x(rhs, y, solution.data(), nullptr, monitor);
    solution.tail(p_) = y;
  }

  void solve_rows_double(Block X, Monitor& monitor) override {
    const Block x = X.columns(0, n_), y = X.columns(n_, p_);
    const Strided<double> At = view_of(A_->transposed());
    as_matrix(y) *= -1;
    add_product(y, Product<double>{1, x.view(), At.transposed(), inverse_.data()}, Part::whole,
                monitor);
    double_.solve_rows(y, monitor);
    add_product(x, Product<double>{-1, y.view(), At}, Part::whole, monitor);
    as_matrix(x) *= inverse_.asDiagonal();
  }

  Vector inverse_;
  double rate_ = 1;
};

}  // namespace

bool DirectKkt::suits(const DataMatrix& P, const DataMatrix& A) {
  return A.rows() <= A.cols() && (P.is_dense() || (A.is_dense() && P.is_diagonal()));
}

std::unique_ptr<DirectKkt> DirectKkt::factor(SharedMatrix P, SharedMatrix A, Precision precision,
                                             Monitor& monitor) {
  assert(suits(*P, *A));
  std::unique_ptr<DirectKkt> kkt;
  if (P->is_dense())
    kkt = std::make_unique<WholeMatrix>(std::move(P), std::move(A));
  else
    kkt = std::make_unique<DiagonalHessian>(std::move(P), std::move(A));
  if (precision == Precision::automatic) kkt->solves_left_ = kkt->solves_in_single();
  if (kkt->solves_left_ > 0) {
    if (kkt->factor_single(monitor)) return kkt;
    // A pivot near zero suggests a singular matrix, on which a second attempt would be wasted.
    if (kkt->single_.pivots.repairs() > 0) return nullptr;
    kkt->single_.release();
  }
  return kkt->factor_double(monitor) ? std::move(kkt) : nullptr;
}

// If this fails or is interrupted, the factor in single precision stays in use.
void DirectKkt::move_to_double(Monitor& monitor) {
  bool usable = false;
  try {
    usable = factor_double(monitor);
  } catch (const MemoryError&) {
  } catch (const std::bad_alloc&) {
  }
  usable ? single_.release() : double_.release();
  solves_left_ = std::numeric_limits<Index>::max();
}

void DirectKkt::expect(Index solves, Monitor& monitor) {
  if (is_single() && solves > solves_left_) move_to_double(monitor);
}

void DirectKkt::solve(const Vector& rhs, Vector& solution, Monitor& monitor) {
  assert(rhs.size() == n_ + p_ && solution.size() == rhs.size());
  expect(1, monitor);
  if (is_single()) {
    --solves_left_;
    if (solve_single(rhs, solution, monitor)) return;
    move_to_double(monitor);
  }
  if (is_single()) return;
  solve_double(rhs, solution, monitor);
  if (!needs_refinement_) return;
  Vector correction(rhs.size());
  solve_double(accurate_kkt_residual(*P_, *A_, rhs, solution), correction, monitor);
  solution += correction;
}

void DirectKkt::solve_rows(Block X, Monitor& monitor) {
  expect(X.rows, monitor);
  if (is_single())
    return solve_each_row(X, monitor,
                          [&](const Vector& rhs, Vector& v) { solve(rhs, v, monitor); });
  Matrix residuals;
  if (needs_refinement_) residuals = as_matrix(X);
  solve_rows_double(X, monitor);
  if (!needs_refinement_) return;
  add_kkt_times_rows(block_of(residuals), -1, *P_, *A_, X, monitor);
  solve_rows_double(block_of(residuals), monitor);
  as_matrix(X) += residuals;
}

bool is_clearly_definite(const SharedMatrix& P, Monitor& monitor) {
  if (!P->is_dense() || P->rows() < kLeastSingleHessian) return false;
  DenseLdlOf<float> ldl;
  return factor_whole(ldl, *P, DataMatrix::zero(0, P->cols(), false), kLeastPositive, monitor) &&
         hessian_contraction(ldl, *P, monitor) <= kSlowestContraction;
}

}  // namespace lagrangian
