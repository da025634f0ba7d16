// The dual problem of Dorn (1960), in the variables y and w:
//
//     minimise ½w'Pw + b'y   subject to   A'y + Pw = -q,   Ty ∈ K
//
// where T maps the dual cone onto K, and w has only the variables that P has. The multipliers of
// the equations are -x. If x holds a whole semidefinite matrix and there are few other
// constraints, then the dual has few variables once its equations have been substituted.
#include "conic/transform/transform.hpp"

namespace lagrangian {
namespace {

class Dualisation final : public ConicTransform {
 public:
  explicit Dualisation(const ConicProblem& p) : n_(p.n()), m_(p.m()) {
    const Vector diagonal = p.P->diagonal();
    std::vector<int> with_curvature;
    for (int j = 0; j < n_; ++j)
      if (diagonal[j] != 0) with_curvature.push_back(j);
    const Index size = m_ + length(with_curvature), inequalities = m_ - p.equations;
    problem.P = renumbered_curvature(*p.P, with_curvature, m_, size);

    const DataMatrix At = p.A->transpose();
    Sparse rows;
    rows.extent = size;
    rows.reserve(n_ + inequalities, At.nonzeros() + p.P->nonzeros() + 2 * inequalities);
    const auto push = [&](Index k, double v) { rows.push(k, v); };
    for (Index j = 0, k = m_; j < n_; ++j) {
      At.for_each_in_row(j, push);
      if (diagonal[j] != 0) problem.P->for_each_in_row(k++, push);
      rows.end_line();
    }
    p.for_each_cone([&](const Cone& cone) {
      for (int k = 0; cone.kind != ConeKind::zero && k < cone.rows; ++k) {
        if (cone.kind == ConeKind::exponential && k < 2) {  // T(u, v, w) = (u - v, -u, w)
          push(cone.first, k == 0 ? -1 : 1);
          if (k == 0) push(cone.first + 1, 1);
        } else if (cone.kind == ConeKind::power && k < 2) {  // T(u, v, w) = (u / α, v / β, w)
          push(cone.first + k, -1 / (k == 0 ? cone.exponent : 1 - cone.exponent));
        } else {
          push(cone.first + k, -1);
        }
        rows.end_line();
      }
    });
    problem.A = make_shared_matrix(DataMatrix::from_rows(std::move(rows), false));
    problem.q.setZero(size);
    problem.q.head(m_) = p.b;
    problem.b.setZero(n_ + inequalities);
    problem.b.head(n_) = -p.q;
    place_cones(problem, n_, n_ + p.linear - p.equations, p.curved);
  }

  ConicPoint recover(const ConicPoint& point, bool) const override {
    return {-point.y.head(n_), point.x.head(m_)};
  }

 private:
  Index n_, m_;
};

}  // namespace

std::shared_ptr<const ConicTransform> dualise(const ConicProblem& p) {
  return std::make_shared<const Dualisation>(p);
}

}  // namespace lagrangian
