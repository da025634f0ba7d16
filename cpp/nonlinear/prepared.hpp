// The caller's program as the methods see it: scaled by its first derivatives at the start, and
// with a quasi-Newton model of whichever Hessians are missing.
#pragma once

#include "nonlinear/quasi_newton.hpp"

namespace lagrangian {

class PreparedProgram final : public Program {
 public:
  // `start` has its derivatives. `unknown` is 1 for f, and then for each row, if its Hessian is
  // missing.
  PreparedProgram(Program& given, const Site& start, Vector unknown, bool scale);

  std::optional<Site> evaluate(const Vector& x) override;
  bool differentiate(Site& site) override;
  std::optional<Curvature> curvature(const Site& site, double weight, const Vector& y) override;
  void learn(const Site& from, const Site& to, const Vector& y) override;
  bool forget() override;

  Site scaled_site(Site site) const;
  bool has_exact_hessian() const { return !model_; }

  // f and c are the caller's times these powers of two.
  double cost = 1;
  Vector row_scale;

 private:
  void scale_derivatives(Site& site) const;

  Program& given_;
  Vector unknown_;
  std::optional<QuasiNewton> model_;
  mutable SharedMatrix last_given_, last_scaled_;  // A constant Jacobian is scaled once.
};

}  // namespace lagrangian
