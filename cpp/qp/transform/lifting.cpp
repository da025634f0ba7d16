#include "qp/transform/lifting.hpp"

#include "linalg/products.hpp"

namespace lagrangian {

bool Lifted::suits(const Problem& p) {
  const LowRankOperator* P = p.P->low_rank();
  return P && P->d.minCoeff() >= 0 && !p.A->is_operator();
}

void Lifted::assign(const Problem& p) {
  const LowRankOperator& P = *p.P->low_rank();
  const Index n = p.n(), m = p.m(), r = P.U.cols();
  if (p.P != P_ || p.A != A_) {
    P_ = nullptr;
    lifted_.P = make_shared_matrix(
        DataMatrix::diagonal_of((Vector(n + r) << P.d, Vector::Ones(r)).finished()));
    const DataMatrix Ut = DataMatrix::from_transposed(P.U, false),
                     minus_one = DataMatrix::diagonal_of(-Vector::Ones(r));
    lifted_.A = assemble(m + r, n + r, false, {{*p.A, 0, 0}, {Ut, m, 0}, {minus_one, m, n}});
    P_ = p.P;
    A_ = p.A;
  }
  lifted_.q.resize(n + r);
  lifted_.q << p.q, Vector::Zero(r);
  const auto widen = [&](const Vector& bounds, double absent) {
    return (Vector(n + m + 2 * r) << bounds.head(n), Vector::Constant(r, absent), bounds.tail(m),
            Vector::Zero(r))
        .finished();
  };
  lifted_.lower = widen(p.lower, -kInfinity);
  lifted_.upper = widen(p.upper, kInfinity);
}

// At a solution the further rows' multipliers equal w.
Point Lifted::lift(const Point& point) const {
  const Index n = A_->cols(), m = A_->rows();
  const Vector w = P_->low_rank()->U.transpose() * point.x;
  Point lifted = Point::zero(lifted_);
  lifted.x << point.x, w;
  lifted.multipliers << point.multipliers.head(n), Vector::Zero(w.size()),
      point.multipliers.tail(m), w;
  return lifted;
}

Point Lifted::recover(const Point& point) const {
  const Index n = A_->cols(), m = A_->rows();
  return {point.x.head(n),
          (Vector(n + m) << point.multipliers.head(n), point.multipliers.segment(lifted_.n(), m))
              .finished()};
}

}  // namespace lagrangian
