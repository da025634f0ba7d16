// The sparse back end: LDL' of the whole matrix without pivoting, which exists for any
// symmetric ordering of a quasi-definite matrix (Vanderbei 1995). An ordering that eliminates y
// first gives the Cholesky factor of P + diag(d_x) + A' diag(d_y)⁻¹ A. A row of A that would
// fill that in is ordered last.
#include "kkt/sparse_backend.hpp"

#include "core/machine.hpp"
#include "linalg/sparse/dissection.hpp"
#include "linalg/sparse/ldl.hpp"

namespace lagrangian {
namespace {

// The rows of the system's strict lower triangle.
Sparse lower_triangle(const DataMatrix& P, const DataMatrix& A) {
  const Index n = A.cols(), m = A.rows(), entries = P.nonzeros() / 2 + A.nonzeros();
  require_countable(entries + n + m, "entries in the linear system");
  Sparse triangle;
  triangle.extent = n + m;
  triangle.reserve(n + m, entries);
  for (Index i = 0; i < n; ++i) {
    P.for_each_in_row(i, [&](Index j, double v) {
      if (j < i) triangle.push(j, v);
    });
    triangle.end_line();
  }
  for (Index i = 0; i < m; ++i) {
    A.for_each_in_row(i, [&](Index j, double v) { triangle.push(j, v); });
    triangle.end_line();
  }
  return triangle;
}

class SparseBackend final : public Backend {
 public:
  SparseBackend(const DataMatrix& P, Sparse&& triangle, std::shared_ptr<const Symbolic> symbolic)
      : P_diagonal_(P.diagonal()), ldl_(std::move(symbolic)), entries_(std::move(triangle.value)) {
    if (entries_.size() != ldl_.symbolic()->entry_place.size())
      throw std::logic_error("a sparse analysis was reused for another pattern");
  }

  void factor(const Vector& shift, PivotRule rule, Monitor& monitor) override {
    const Index n = P_diagonal_.size();
    diagonal_ = -shift;
    diagonal_.head(n) = P_diagonal_ + shift.head(n);
    floor_.resize(shift.size());
    for (Index k = 0; k < shift.size(); ++k) floor_[k] = pivot_floor(rule, k < n, shift[k]);
    ldl_.factor(entries_.data(), diagonal_, floor_, monitor);
  }

  void solve(const double* rhs, double* solution) override { ldl_.solve(rhs, solution); }
  void solve_rows(Block X, Monitor& monitor) override { ldl_.solve_rows(X, monitor); }
  const Pivots& pivots() const override { return ldl_.pivots(); }
  bool is_dense() const override { return false; }

  Cost cost() const override {
    const Symbolic& s = *ldl_.symbolic();
    const double thin = static_cast<double>(s.thin_start.back()), thick = s.stored - thin;
    return {12.0 * s.size + 2 * thin + length(s.thin_targets) + 8 * thick + s.flops / 20,
            8.0 * s.size + 2 * thin + thick};
  }

  std::unique_ptr<Backend> with_values(SharedMatrix P, SharedMatrix A) const override {
    return std::make_unique<SparseBackend>(*P, lower_triangle(*P, *A), ldl_.symbolic());
  }

 private:
  Vector P_diagonal_, diagonal_, floor_;
  SparseLdl ldl_;
  std::vector<double> entries_;
};

}  // namespace

SparsePlan::SparsePlan(const DataMatrix& P, const DataMatrix& A)
    : triangle_(lower_triangle(P, A)), graph_(graph_of(triangle_)) {}

void SparsePlan::set_values(const DataMatrix& P, const DataMatrix& A) {
  triangle_ = lower_triangle(P, A);
}

double SparsePlan::factor_cost(Monitor& monitor) {
  if (!elimination_) elimination_ = order_by_minimum_degree(graph_, monitor);
  return 12.0 * graph_.lines() + 8 * elimination_->entries + elimination_->flops / 50;
}

std::unique_ptr<Backend> SparsePlan::build(const DataMatrix& P, double factorisations,
                                           Monitor& monitor) {
  factor_cost(monitor);
  monitor.checkpoint();
  improve_by_dissection(graph_, *elimination_, factorisations, monitor);
  auto symbolic = std::make_shared<const Symbolic>(triangle_, *elimination_, monitor);
  return std::make_unique<SparseBackend>(P, std::move(triangle_), std::move(symbolic));
}

bool suits_dense_backend(const DataMatrix& P, const DataMatrix& A) {
  // A few dense rows leave the factor sparse, since they are eliminated last.
  return P.is_dense() || (A.is_dense() && 2 * A.rows() >= A.cols());
}

std::unique_ptr<Backend> make_backend(SharedMatrix P, SharedMatrix A, Monitor& monitor) {
  assert(P->rows() == P->cols() && A->cols() == P->cols());
  if (suits_dense_backend(*P, *A)) return make_dense_backend(std::move(P), std::move(A));
  return SparsePlan(*P, *A).build(*P, 2, monitor);
}

}  // namespace lagrangian
