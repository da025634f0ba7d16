// A QP with P = diag(d) + UU' is a sparse one in (x, w), with the Hessian diag(d, 1) and the
// further rows U'x - w = 0. Its factor then costs O(nr²) for r columns of U.
#pragma once

#include "qp/transform/equivalent.hpp"

namespace lagrangian {

class Lifted final : public Equivalent {
 public:
  // Whether P has that form with d ≥ 0, and A has entries.
  static bool suits(const Problem& problem);

  // The matrices are kept if the problem's are the same objects as before.
  void assign(const Problem& problem);
  Point lift(const Point& point) const;

  const Problem& problem() const override { return lifted_; }
  Point recover(const Point& point) const override;
  Point recover_certificate(const Point& certificate) const override {
    return recover(certificate);
  }

 private:
  SharedMatrix P_, A_;
  Problem lifted_;
};

}  // namespace lagrangian
