#include "qp/verify/convexity.hpp"

#include "core/errors.hpp"
#include "kkt/backend.hpp"
#include "kkt/direct.hpp"
#include "linalg/iterative/krylov.hpp"

namespace lagrangian {
namespace {

// A zero diagonal entry is scaled as if it were this fraction of P's largest entry, so that
// rounding noise in its row can pass.
constexpr double kZeroDiagonal = 1e-22;
// Conjugate gradients never shrink the part of the residual along an eigenvector whose eigenvalue
// is not positive. So this reduction rules one out, unless the start is as nearly orthogonal to it.
constexpr double kProvingReduction = 1e-9;
// Short of that, this many steps times √(‖P‖ / |λ|) find an eigenvalue λ < 0 but for a chance of
// about 1e-3 (Kuczyński and Woźniakowski 1992).
constexpr double kStepsPerRoot = 7;
// A sparse P with this many entries gets these few steps first, which cost less than its ordering.
constexpr Index kLeastSearchedEntries = 30'000, kFirstCurvatureSteps = 150;
// An operator's products may be slow, so it gets no more steps than this.
constexpr Index kOperatorCurvatureSteps = 300;

[[noreturn]] void throw_nonconvex(const std::string& reason) {
  throw NonConvexError("P is not positive semidefinite: " + reason +
                       ". Only convex problems are solved; check_convexity=False skips this test");
}

// Whether Gershgorin's discs prove the scaled P semidefinite, which saves a factorisation.
bool is_diagonally_dominant(const DataMatrix& P, const Vector& diagonal, const Vector& scale) {
  for (Index i = 0; i < P.rows(); ++i) {
    if (!(P.row_magnitude(i, scale.data()) * scale[i] <= 2 * (diagonal[i] > 0) + kSinglePrecision))
      return false;
  }
  return true;
}

// The message names an entry with |P_ij| > √(P_ii P_jj), if there is one.
[[noreturn]] void throw_with_cause(const DataMatrix& P, const Vector& diagonal) {
  if (P.is_operator()) throw_nonconvex("it has a direction of negative curvature");
  P.for_each([&](Index i, Index j, double v) {
    if (std::abs(v) > (1 + kNegativeEigenvalue) * std::sqrt(diagonal[i]) * std::sqrt(diagonal[j]))
      throw_nonconvex(describe("P", i, j, v) + " is too large for " +
                      describe("P", i, i, diagonal[i]) + " and " +
                      describe("P", j, j, diagonal[j]));
  });
  throw_nonconvex("scaled to a unit diagonal, it has an eigenvalue below " +
                  describe(-kNegativeEigenvalue));
}

enum class Curvature { positive, negative, undecided };

// That of diag(scale) P diag(scale) + shift · I. Unless `most_steps` is less, it takes as many as
// finding an eigenvalue of `-kNegativeEigenvalue` needs.
Curvature search_curvature(const DataMatrix& P, const Vector& scale, double shift,
                           double most_steps, Monitor& monitor) {
  Vector residual = probe_vector(P.rows()).normalized(), x = Vector::Zero(P.rows()), scaled;
  double norm = 1, steps = 0;
  bool is_proved = false;
  const auto times = [&](const Vector& v, Vector& out) {
    scaled = scale.cwiseProduct(v);
    P.times(scaled.data(), out.data());
    out = scale.cwiseProduct(out) + shift * v;
    norm = std::max(norm, out.norm() / v.norm());
  };
  const auto is_done = [&](const Vector&, double size) {
    monitor.checkpoint();
    is_proved = size < kProvingReduction * kProvingReduction;
    return is_proved ||
           ++steps >
               std::min(most_steps, kStepsPerRoot * std::sqrt(2 * norm / kNegativeEigenvalue));
  };
  if (!conjugate_gradients(
          x, residual, times, [](const Vector& r, Vector& out) { out = r; }, is_done))
    return Curvature::negative;
  return is_proved ? Curvature::positive : Curvature::undecided;
}

// `is_definite_with(shift)` tests P, scaled to a unit diagonal, plus that multiple of I.
template <class Test>
Convexity classify(const DataMatrix& P, const Vector& diagonal, Test is_definite_with) {
  if (is_definite_with(kSinglePrecision)) return Convexity::semidefinite;
  if (!is_definite_with(kNegativeEigenvalue)) throw_with_cause(P, diagonal);
  return Convexity::slightly_indefinite;
}

// Returns nullopt if the factor is to be avoided.
std::optional<Convexity> classify_by_factor(const SharedMatrix& matrix, const Vector& diagonal,
                                            Vector scale, LinearSolver solver, Monitor& monitor) {
  if (is_clearly_definite(matrix, monitor)) return Convexity::semidefinite;
  // Diagonal scaling keeps the signs of the pivots, so P is scaled only if its range is extreme.
  const bool extreme = scale.minCoeff() < 1e-15 || scale.maxCoeff() > 1e100;
  const SharedMatrix P = extreme ? scaled(matrix, scale.data(), scale.data()) : matrix;
  const SharedMatrix none = make_shared_matrix(DataMatrix::zero(0, P->rows(), false));
  if (extreme) scale.setOnes();
  std::unique_ptr<Backend> factor;
  if (P->is_dense()) {
    factor = make_dense_backend(P, none);
  } else {
    SparsePlan plan(*P, *none);
    if (solver == LinearSolver::automatic && cost_of_avoided_factor(plan, *P, *none, monitor))
      return std::nullopt;
    factor = plan.build(*P, 1, monitor);
  }
  return classify(*matrix, diagonal, [&](double shift) {
    factor->factor(shift * scale.array().square().inverse(), PivotRule::quasi_definite, monitor);
    return factor->pivots().repairs() == 0;
  });
}

}  // namespace

Convexity require_convex(const SharedMatrix& matrix, Monitor& monitor, LinearSolver solver) {
  const DataMatrix& P = *matrix;
  const LowRankOperator* low_rank = P.low_rank();
  if (P.nonzeros() == 0 || (low_rank && low_rank->d.minCoeff() >= 0))
    return Convexity::semidefinite;
  const Index n = P.rows();
  const Vector diagonal = P.diagonal();
  Vector scale(n);
  for (Index j = 0; j < n; ++j) {
    if (diagonal[j] < 0) throw_nonconvex(describe("P", j, j, diagonal[j]) + " is negative");
    const double root = diagonal[j] > 0 ? std::sqrt(diagonal[j])
                                        : std::sqrt(kZeroDiagonal) * std::sqrt(P.largest_entry());
    scale[j] = 1 / root;
  }
  if (!P.is_operator() && is_diagonally_dominant(P, diagonal, scale))
    return Convexity::semidefinite;
  if (!P.is_operator() && solver != LinearSolver::iterative) {
    if (P.is_sparse() && P.nonzeros() >= kLeastSearchedEntries &&
        solver == LinearSolver::automatic &&
        search_curvature(P, scale, kSinglePrecision, kFirstCurvatureSteps, monitor) ==
            Curvature::positive)
      return Convexity::semidefinite;
    try {
      if (const auto convexity = classify_by_factor(matrix, diagonal, scale, solver, monitor))
        return *convexity;
    } catch (const MemoryError&) {
      if (solver == LinearSolver::direct) throw;
    }
  }
  const double most_steps = P.is_operator() ? kOperatorCurvatureSteps : kInfinity;
  return classify(P, diagonal, [&](double shift) {
    return search_curvature(P, scale, shift, most_steps, monitor) != Curvature::negative;
  });
}

}  // namespace lagrangian
