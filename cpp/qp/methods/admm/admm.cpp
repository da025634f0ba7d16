// ADMM for QPs, with a splitting like OSQP's (Stellato, Banjac, Goulart, Bemporad and Boyd 2020):
// one block is the objective with v = (x, Ax), and the other is the box lower ≤ v ≤ upper.
//
// It runs in Douglas-Rachford form (Eckstein and Bertsekas 1992), whose state is the one vector
// v + multipliers / penalties with v in the box. Projection recovers both parts, so any
// extrapolation by Anderson acceleration (1965) is a valid state.
#include "linalg/iterative/anderson.hpp"
#include "qp/methods/admm/penalties.hpp"
#include "qp/methods/polish.hpp"

namespace lagrangian {
namespace {

constexpr double kRelaxation = 1.6;
// Krylov steps start from the last x, and reduce its residual by this factor. Their error therefore
// shrinks with ADMM's own steps.
constexpr double kInexactReduction = 1e-2;
constexpr double kPlainReduction = 1e-10;
constexpr Index kAndersonMemory = 8;
constexpr int kAdmmPolishRounds = 8;
// Steps between convergence tests, each of which costs about a step, and between tests
// for a certificate.
constexpr std::int64_t kTestInterval = 10, kCertificateInterval = 50;
// A run this long may be on a problem without a solution, so certificates are searched for.
constexpr std::int64_t kLongRun = 5000;
// The interval between penalty updates starts at the cost of two factorisations, and grows by this
// factor so that the penalties settle.
constexpr double kIntervalGrowth = 1.03;
constexpr std::int64_t kAdmmIterations = 100'000;

class Admm final : public Iteration {
 public:
  Admm(const QpContext& context, bool dual)
      : context_(context),
        p_(context.workspace.scaled),
        kkt_(context.workspace.kkt),
        monitor_(context.incumbent.monitor()),
        dual_(dual),
        plain_(context.settings.plain),
        relaxation_(context.settings.relaxation.value_or(plain_ ? 1 : kRelaxation)),
        residuals_(context.workspace, context.incumbent),
        penalties_(context, dual),
        anderson_(p_.size(), plain_ ? 0 : kAndersonMemory),
        polish_(context, kAdmmPolishRounds),
        point_(context.scaled_start()),
        last_checked_x_(point_.x),
        origin_((p_.lower.array() == p_.upper.array()).select(p_.lower, 0.0)),
        lower_(p_.lower - origin_),
        upper_(p_.upper - origin_) {
    for (Vector* v : {&rhs_, &solution_, &residual_}) v->setZero(p_.size());
    p_.evaluate(point_.x.data(), state_);
    state_ -= origin_;
    project_onto_bounds();
    restart(point_.multipliers);
    step_cost_ = kkt_.cost().solve + 10.0 * p_.size();
    next_adaptation_ = interval_ =
        std::max<double>(kTestInterval, 2 * kkt_.cost().factor / step_cost_);
  }

  std::optional<Status> iterate() override {
    while (monitor_.proceed()) {
      solve_linear_system();
      if (is_test_due()) recover_iterate();
      update_state();
      project_onto_bounds();
      const std::optional<Status> outcome = is_test_due() ? check_termination() : std::nullopt;
      if (monitor_.observed()) residuals_.report(dual_ ? "dual_admm" : "admm", textbook_iterate());
      if (outcome) return outcome;
      if (is_test_due() && steps_ >= next_adaptation_) adapt_penalties();
    }
    if (steps_ && residuals_.has_converged(textbook_iterate())) return Status::solved;
    return std::nullopt;
  }

 private:
  void restart(const Vector& multipliers) {
    state_ = projected_ + multipliers.cwiseQuotient(penalties_.values());
    project_onto_bounds();
    anderson_.restart(penalties_.values().cwiseSqrt());
  }

  // The x-update, which minimises the augmented Lagrangian. Sets `residual_` to (x, Ax) - v.
  void solve_linear_system() {
    const Index n = p_.n(), m = p_.m();
    const Vector& shift = penalties_.shift();
    rhs_ = 2 * projected_ - state_ + origin_;
    rhs_.head(n) = shift.head(n).cwiseProduct(rhs_.head(n)) - (1 / penalties_.divisor()) * p_.q;
    kkt_.solve_from(rhs_, solution_, {nullptr, plain_ ? kPlainReduction : kInexactReduction});
    residual_.head(n) = solution_.head(n) - origin_.head(n) - projected_.head(n);
    residual_.tail(m) =
        projected_.tail(m) - state_.tail(m) + shift.tail(m).cwiseProduct(solution_.tail(m));
    ++steps_;
  }

  void update_state() {
    if (plain_)
      state_ += relaxation_ * residual_;
    else
      anderson_.advance(state_, residual_, relaxation_);
  }

  void project_onto_bounds() { projected_ = state_.cwiseMax(lower_).cwiseMin(upper_); }

  auto multipliers() const { return penalties_.values().cwiseProduct(state_ - projected_); }

  // Sets `point_` to x and the multipliers that make it stationary. An inequality's multiplier is
  // zeroed unless the projection gives one of the same sign.
  void recover_iterate() {
    point_.x = solution_.head(p_.n());
    point_.multipliers = multipliers() + penalties_.values().cwiseProduct(residual_);
    const auto kept = lower_.array() == upper_.array() ||
                      (state_ - projected_).array() * point_.multipliers.array() > 0;
    point_.multipliers = kept.select(point_.multipliers, 0.0);
  }

  // In ADMM on the dual, x is the multiplier, which corresponds to the projected point.
  Point textbook_iterate() const {
    const Index n = p_.n();
    return {dual_ ? Vector(projected_.head(n) + origin_.head(n)) : Vector(solution_.head(n)),
            multipliers()};
  }

  bool is_test_due() const { return steps_ % kTestInterval == 0 || steps_ == 1 || steps_ == 5; }

  std::optional<Status> check_termination() {
    if (plain_) point_ = textbook_iterate();
    const bool converged = residuals_.has_converged(point_);
    if (converged) return Status::solved;
    if (residuals_.residual_ratio() == kInfinity) return Status::stalled;
    if (polish_.offer(point_, state_ - projected_, steps_ * step_cost_)) return Status::solved;
    if (context_.incumbent.needs_refinement()) return Status::stalled;
    if (context_.is_out_of_iterations(steps_, kAdmmIterations)) return Status::iteration_limit;
    if (steps_ % kCertificateInterval != 0) return std::nullopt;
    last_checked_x_ = point_.x - last_checked_x_;
    const auto outcome = residuals_.check_certificates(penalties_.values().cwiseProduct(residual_),
                                                       last_checked_x_, stop_on_divergence_);
    last_checked_x_ = point_.x;
    const bool long_run = !plain_ && stop_on_divergence_ && steps_ >= kLongRun;
    return outcome ? outcome : long_run ? std::optional(Status::diverged) : std::nullopt;
  }

  void adapt_penalties() {
    if (penalties_.is_fixed()) return;
    interval_ *= kIntervalGrowth;
    next_adaptation_ = steps_ + interval_;
    point_.multipliers = multipliers();
    if (penalties_.adapt(projected_, point_.multipliers)) restart(point_.multipliers);
  }

  const QpContext context_;
  const Problem& p_;
  KktSystem& kkt_;
  Monitor& monitor_;
  const bool dual_, plain_;
  const double relaxation_;
  ScaledResiduals residuals_;
  Penalties penalties_;
  Anderson anderson_;
  PolishSchedule polish_;
  Point point_;
  Vector last_checked_x_;
  // An equality's entry of the state is measured from its bound, or a large penalty would round
  // its multiplier away.
  const Vector origin_, lower_, upper_;
  Vector state_, projected_, residual_, rhs_, solution_;
  double step_cost_, interval_, next_adaptation_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Iteration> make_admm(const QpContext& context, bool dual) {
  return std::make_unique<Admm>(context, dual);
}

}  // namespace lagrangian
