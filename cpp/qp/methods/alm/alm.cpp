// Proximal method of multipliers (Rockafellar 1976), in the form of QPALM (Hermans, Themelis and
// Patrinos 2022). With v = (x, Ax), each outer iteration, or round, minimises
//
//     ½x'Px + q'x + ½ Σ penalty · dist(v + multiplier / penalty, box)² + ½ proximal ‖x - centre‖²
//
// by semismooth Newton steps with an exact line search, then updates the multipliers and
// the centre. The Newton matrix depends only on the active set and the penalties, so its
// factor is often reused.
#include "qp/methods/alm/line_search.hpp"
#include "qp/methods/method.hpp"
#include "qp/methods/polish.hpp"

namespace lagrangian {
namespace {

// From a warm start the active set is nearly known, so a large penalty costs no extra Newton steps.
constexpr double kWarmPenalty = 1e4;
// A penalty grows, by at most `kAlmGrowth`, if a round leaves its constraint's violation above
// `kAlmViolationDecrease` times the previous one.
constexpr double kAlmGrowth = 10, kAlmViolationDecrease = 0.1;
// The rounding of Ax, times the penalty, is noise in the multipliers.
constexpr double kLargestAlmPenalty = 1e10;
// Above this penalty the Newton step is refined.
constexpr double kRefinedAbovePenalty = 1e4, kRefinedStepError = 1e-4;
// Krylov steps leave this fraction of the gradient (Dembo, Eisenstat and Steihaug 1982).
constexpr double kForcing = 0.1;
// A round of such steps ends once the gradient is below this fraction of the multipliers' change.
constexpr double kInexactInnerGradient = 0.03;
constexpr double kFirstAlmProximal = 1e-4, kLeastAlmProximal = 1e-12;
constexpr int kStepsPerRound = 100, kIdleAlmRounds = 300, kAlmPolishRounds = 2;
// As the rival of a factor, it may take as long as this many factorisations.
constexpr double kRivalFactorisations = 4;
constexpr std::int64_t kAlmIterations = 10'000;

class Alm final : public Iteration {
 public:
  explicit Alm(const QpContext& context)
      : context_(context),
        p_(context.workspace.scaled),
        kkt_(context.workspace.kkt),
        monitor_(context.incumbent.monitor()),
        fixed_(context.settings.plain || context.settings.penalty),
        residuals_(context.workspace, context.incumbent),
        polish_(context, kAlmPolishRounds),
        point_(context.scaled_start()),
        centre_(point_) {
    const Index size = p_.size();
    for (Vector* v : {&shift_, &rhs_, &step_, &allowed_}) v->resize(size);
    Pdx_.resize(p_.n());
    const double first = context.start ? kWarmPenalty : 1;
    penalty_ = fixed_
                   ? context.workspace.scaling.scale_penalty(context.settings.penalty.value_or(1))
                   : Vector((p_.lower.array() == p_.upper.array())
                                .select(10 * first, Vector::Constant(size, first)));
    last_violation_.setConstant(size, kInfinity);
    p_.evaluate(point_.x.data(), values_);
    begin_round();
  }

  std::optional<Status> iterate() override {
    while (monitor_.proceed()) {
      take_newton_step();
      const std::optional<Status> outcome = check_termination();
      residuals_.report("alm", point_);
      if (outcome) return outcome;
    }
    return std::nullopt;
  }

 private:
  void begin_round() {
    shifted_ = values_ + centre_.multipliers.cwiseQuotient(penalty_);
    estimate_multipliers();
    residuals_.compute(point_);
    inner_steps_ = 0;
  }

  void estimate_multipliers() {
    point_.multipliers =
        penalty_.cwiseProduct(shifted_ - shifted_.cwiseMax(p_.lower).cwiseMin(p_.upper));
  }

  bool is_active(Index k) const { return point_.multipliers[k] != 0 || p_.is_equality(k); }

  void take_newton_step() {
    const Index n = p_.n(), m = p_.m();
    for (Index k = 0; k < n; ++k) shift_[k] = proximal_ + (is_active(k) ? penalty_[k] : 0);
    for (Index k = n; k < n + m; ++k) shift_[k] = is_active(k) ? 1 / penalty_[k] : kRemovedPivot;
    kkt_.factor(shift_, monitor_);
    rhs_.head(n) = -residuals_.dual_residual - proximal_ * (point_.x - centre_.x);
    rhs_.tail(m).setZero();
    is_step_inexact_ = kkt_.is_iterative();
    const bool refines = !is_step_inexact_ && penalty_.maxCoeff() > kRefinedAbovePenalty;
    if (refines || is_step_inexact_) {
      allowed_.setConstant((refines ? kRefinedStepError : kForcing) * largest(rhs_) + 1e-300);
      allowed_.tail(m) = allowed_.tail(m).cwiseProduct(shift_.tail(m));
    }
    kkt_.solve(rhs_, step_, {&allowed_, 0});
    if (refines) kkt_.refine(rhs_, step_, allowed_, 2);
    const auto dx = step_.head(n);
    p_.evaluate(dx.data(), move_);
    p_.P->times(dx.data(), Pdx_.data());
    const double slope = dx.dot(residuals_.Px + p_.q + proximal_ * (point_.x - centre_.x));
    const double curvature = std::max(0.0, dx.dot(Pdx_)) + proximal_ * dx.squaredNorm();
    length_ = line_search_.minimise(p_, shifted_, move_, penalty_, slope, curvature);
    point_.x += length_ * dx;
    values_ += length_ * move_;
    shifted_ += length_ * move_;
    estimate_multipliers();
    same_set_ = true;
    for (Index k = 0; k < n + m; ++k)
      same_set_ &= is_active(k) == (k < n ? shift_[k] != proximal_ : shift_[k] != kRemovedPivot);
    ++inner_steps_;
    ++steps_;
  }

  std::optional<Status> check_termination() {
    if (residuals_.has_converged(point_)) return Status::solved;
    if (residuals_.residual_ratio() == kInfinity) return Status::stalled;
    if (context_.is_out_of_iterations(steps_, kAlmIterations)) return Status::iteration_limit;
    if (context_.rivals_factor &&
        (!kkt_.is_iterative() || kkt_.has_outspent(kRivalFactorisations, first_krylov_work_)))
      return Status::iteration_limit;
    if (!round_is_over() && !context_.incumbent.needs_refinement())
      return is_step_inexact_ ? check_certificates() : std::nullopt;
    const double work = kkt_.is_iterative() ? kkt_.krylov_work() - first_krylov_work_
                                            : steps_ * kkt_.cost().of_newton_step();
    if (polish_.offer(point_, point_.multipliers, work)) return Status::solved;
    if (context_.incumbent.needs_refinement()) return Status::stalled;
    const auto outcome = check_certificates();
    progress_.advance();
    progress_.observe(0, residuals_.residual_ratio());
    if (!fixed_) adapt_penalties();
    centre_ = point_;
    values_ = residuals_.values;
    begin_round();
    if (outcome) return outcome;
    if (!fixed_ && progress_.has_stalled(kIdleAlmRounds)) return Status::stalled;
    return std::nullopt;
  }

  std::optional<Status> check_certificates() {
    return residuals_.check_certificates(point_.multipliers - centre_.multipliers,
                                         point_.x - centre_.x, stop_on_divergence_);
  }

  // The inner stopping test: the active set is unchanged, the step is zero, the step limit is
  // reached, or the gradient is small relative to the coming change in the multipliers
  // (Rockafellar 1976).
  bool round_is_over() {
    if ((same_set_ && !is_step_inexact_) || length_ == 0 || inner_steps_ >= kStepsPerRound)
      return true;
    const double gradient = (residuals_.dual_residual + proximal_ * (point_.x - centre_.x)).norm();
    const double move = (point_.multipliers - centre_.multipliers).norm();
    if (!is_step_inexact_) return gradient < 0.01 * move;
    return gradient < kInexactInnerGradient * (move + proximal_ * (point_.x - centre_.x).norm()) ||
           residuals_.dual_ratio < 0.01;
  }

  // A penalty grows where the violation has not fallen enough, and more where it is larger.
  void adapt_penalties() {
    const Vector violation =
        (point_.multipliers - centre_.multipliers).cwiseQuotient(penalty_).cwiseAbs();
    const double worst = largest(violation);
    if (worst > 0 && (residuals_.primal_ratio > 0.1 || residuals_.gap_ratio > 1)) {
      for (Index k = 0; k < p_.size(); ++k) {
        if (violation[k] <= kAlmViolationDecrease * last_violation_[k]) continue;
        const double growth = std::max(1.0, kAlmGrowth * std::sqrt(violation[k] / worst));
        penalty_[k] = std::min(kLargestAlmPenalty, growth * penalty_[k]);
      }
    }
    last_violation_ = violation;
    const bool proximal_dominates =
        proximal_ * largest(point_.x - centre_.x) > 0.1 * residuals_.dual_norm;
    if (proximal_dominates && residuals_.dual_ratio + residuals_.gap_ratio > 1)
      proximal_ = std::max(kLeastAlmProximal, 0.1 * proximal_);
  }

  const QpContext context_;
  const Problem& p_;
  KktSystem& kkt_;
  Monitor& monitor_;
  const double first_krylov_work_ = kkt_.krylov_work();
  bool fixed_, same_set_ = false, is_step_inexact_ = false;
  ScaledResiduals residuals_;
  LineSearch line_search_;
  PolishSchedule polish_;
  Point point_, centre_;
  Vector penalty_, values_, shifted_, last_violation_, shift_, rhs_, step_, allowed_, move_, Pdx_;
  double proximal_ = kFirstAlmProximal, length_ = 0;
  StallRule progress_;
  std::int64_t steps_ = 0;
  int inner_steps_ = 0;
};

}  // namespace

std::unique_ptr<Iteration> make_alm(const QpContext& context) {
  return std::make_unique<Alm>(context);
}

}  // namespace lagrangian
