// The iterate of the homogeneous embedding (see interior.hpp), and its Newton steps.
//
// A step is written as dτ times the iterate, plus δ. Then δ solves the equations of newton.hpp,
// with η + dτ for η and c + 2λ dτ for c, and the embedding's last equation becomes
//
//     (λ'λ + κ) dτ = δx'r_d - δz'r_p + η (λ'λ + κ) - λ'c - c_κ,    where κ dτ + dκ = -c_κ.
//
// Neither b nor q appears, and the residuals are updated rather than computed. So the iterates do
// not depend on where the origin is, even in their rounding.
#pragma once

#include "conic/interior/newton.hpp"

namespace lagrangian {

// Its x is δx. Its other parts include dτ times the iterate.
struct EmbeddedStep : ConicStep {
  double tau = 0, kappa = 0, eta = 0;
  bool is_accurate = true;

  void clear() { cones.setZero(), tau = kappa = 0; }
};

class Embedding {
 public:
  Embedding(const ConicProblem& problem, Monitor& monitor);

  // These three return false if rounding has ended the method.
  bool start(const std::optional<ConicPoint>& near);
  bool factor();
  bool move(const EmbeddedStep& step, double length);
  // See `ReducedMatrix`. A solved problem is worth little further work.
  bool sharpen(bool is_solved);
  // Raises the shifts for the next factor, unless they are at their limit.
  bool regularise();

  EmbeddedStep make_step() const { return {newton_.make_step()}; }
  // The affine-scaling step, for η = 1 and c = λ.
  void predict(EmbeddedStep& step);
  // Sets c to aim at this μ, with the predictor's second-order term.
  void aim(EmbeddedStep& predictor, double mu);
  // Adds a centrality corrector to c.
  void recentre(EmbeddedStep& step, const ProductBand& band);
  // The step for that c.
  void correct(double eta, EmbeddedStep& step);
  double max_step(EmbeddedStep& step, double limit);
  double central_step(EmbeddedStep& step, double limit) {
    return cones_.central_step(ConeVectors::of(point_), ConeVectors::of(step.cones), limit);
  }
  // Takes a residual for zero from now on if it is tiny, which perturbs b or q by as much. Returns
  // whether there was one. `factor` must follow.
  bool forgive_residuals();

  bool has_started() const { return x_.size() > 0; }
  ConicPoint point() const { return {x_, point_.col(1)}; }
  double mu() const { return complementarity_ / (cones_.degree() + 1); }
  double cold_mu() const { return cold_mu_; }  // as it is, or would be, at a cold start
  // μ over the sizes of s and z. The second counts P times the size of s as a force too.
  double mu_per_work() const { return mu() / (length_ * largest(point_.col(1))); }
  double relative_mu() const { return mu() / (length_ * force_); }
  double kappa() const { return kappa_; }
  double tau() const { return tau_; }  // what it would be, had the iterates not been divided by it
  double flops() const { return newton_.matrix.flops(); }

 private:
  void compute_residuals();
  bool rescale();
  void solve(double eta, const Vector& u, const Vector& rhs, double kappa_term, bool refines,
             EmbeddedStep& step);

  const ConicProblem& problem_;
  Monitor& monitor_;
  ConeProduct cones_;
  ConicNewton newton_;

  Vector x_;
  Matrix point_;  // as in `ConeVectors`
  double kappa_ = 0, tau_ = 1, cold_mu_ = 0;
  double complementarity_ = 0;     // λ'λ + κ
  double length_ = 1, force_ = 1;  // the sizes of s and of z
  Vector dual_residual_, primal_residual_;
  double primal_peak_ = 0, dual_peak_ = 0;  // of the terms added to those since they were computed

  double shift_growth_ = 1;
  bool refines_predictor_ = false, is_primal_forgiven_ = false, is_dual_forgiven_ = false;
  // δ for dτ = 1 alone, as a reduced vector, and the coefficient of dτ once δ is eliminated.
  Vector along_tau_;
  double tau_coefficient_ = 0;
  Vector z_, z_rhs_;   // u and the reduced right side for c = λ
  Vector correction_;  // c - λ
  double kappa_term_ = 0;
  Vector c_, u_, rhs_, reduced_;
};

}  // namespace lagrangian
