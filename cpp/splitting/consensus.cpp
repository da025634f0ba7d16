// Consensus ADMM: every block pulls its own copy of x towards z, and z moves to their mean.
#include "splitting/alternation.hpp"
#include "splitting/methods.hpp"

namespace lagrangian {
namespace {

class Consensus final : public Alternation {
 public:
  Consensus(Team& team, Function* g, const Vector& x0, const Vector& y0,
            const SplitSettings& settings, Monitor& monitor)
      : Alternation("consensus", settings, monitor),
        team_(team),
        g_(g),
        count_(team.count()),
        n_(team.starts[1]) {
    x_ = z_ = x0.size() ? x0 : Vector::Zero(n_);
    y_ = y0.size() ? y0 : Vector::Zero(count_ * n_);
    u_ = y_ / penalty_;
  }

  SplitOutcome solve() {
    SplitOutcome outcome = run();
    if (copies_.size() == 0) return outcome;
    // Each block is valued at its own copy, since z may miss its set by the tolerance.
    if (outcome.x != x_) copies_ = outcome.x.replicate(count_, 1);
    outcome.measures.objective =
        final_value([&](Monitor& m) { return objective(outcome.x, m); }, monitor_);
    return outcome;
  }

 private:
  auto own(Vector& all, Index k) const { return all.segment(k * n_, n_); }

  void set_up() override {
    for (Residual* residual : {&primal_, &dual_}) residual->resize(count_ * n_);
    points_.resize(count_ * n_);
    accelerate(z_, Vector::Constant(n_, std::sqrt(count_)));
    accelerate(u_, Vector::Ones(u_.size()));
  }

  void sweep() override {
    const double relaxation = settings_.relaxation.value_or(1), step = 1 / (count_ * penalty_);
    for (Index k = 0; k < count_; ++k) own(points_, k) = z_ - own(u_, k);
    team_.prox(points_, 1 / penalty_, fresh_, monitor_);
    copies_.swap(fresh_);
    mean_.setZero(n_);
    for (Index k = 0; k < count_; ++k) {
      own(u_, k) += relaxation * own(copies_, k) + (1 - relaxation) * z_;
      mean_ += own(u_, k);
    }
    mean_ /= static_cast<double>(count_);
    g_ ? g_->prox(mean_, one_step(step), z_, monitor_) : void(z_ = mean_);
    for (Index k = 0; k < count_; ++k) own(u_, k) -= z_;
  }

  void measure_primal() override {
    for (Index k = 0; k < count_; ++k) {
      own(primal_.entries, k) = (own(copies_, k) - z_).cwiseAbs();
      own(primal_.terms, k) = own(copies_, k).cwiseAbs().cwiseMax(z_.cwiseAbs());
    }
  }

  // A block's step proves the subgradient penalty · (point - copy), and g's step that Σy is g's.
  double measure_dual() override {
    x_ = z_;
    y_ = penalty_ * u_;
    dual_.terms = penalty_ * (points_ - copies_);
    dual_.entries = (dual_.terms + y_).cwiseAbs() + kEpsilon * penalty_ * copies_.cwiseAbs();
    dual_.terms = dual_.terms.cwiseAbs();
    return std::max(team_.error, g_ ? g_->error : 0);
  }

  double objective(const Vector& z, Monitor& monitor) override {
    return team_.objective(copies_, monitor) + (g_ ? g_->value(z, monitor) : 0);
  }

  Team& team_;
  Function* g_;
  Index count_, n_;
  Vector z_, points_, copies_, fresh_, mean_;
};

}  // namespace

SplitOutcome consensus(Team& team, Function* g, const Vector& x0, const Vector& y0,
                       const SplitSettings& settings, Monitor& monitor) {
  return Consensus(team, g, x0, y0, settings, monitor).solve();
}

}  // namespace lagrangian
