// ADMM between the objective, with v = (x, Ax), and the box lower ≤ v ≤ upper.
//
// The whole state is one vector: a point of the box plus its multipliers over their penalties.
// Projection splits it into the two again, so any extrapolation of it is a valid state.
#include "linalg/anderson.hpp"
#include "qp/method.hpp"
#include "qp/polish.hpp"

namespace lagrangian {
namespace {

constexpr double kPenalty = 0.1, kRelaxation = 1.6;
constexpr double kFreePenalty = 1e-6;
constexpr std::int64_t kDefaultIterations = 100'000;

class Admm final : public Iteration {
 public:
  explicit Admm(const Job& job)
      : job_(job),
        p_(job.workspace.scaled),
        kkt_(job.workspace.kkt),
        monitor_(job.judge.monitor()),
        plain_(job.settings.plain),
        relaxation_(job.settings.relaxation.value_or(plain_ ? 1 : KNOB(ALPHA, kRelaxation))),
        review_(job.workspace, job.judge),
        anderson_(p_.size(), plain_ ? 0 : KNOB(AAMEM, 8)),
        point_(job.start ? job.workspace.scaling.scale(*job.start) : Point::zero(p_)) {
    for (Vector* v : {&penalty_, &rhs_, &solution_, &shift_}) v->resize(p_.size());
    emphasis_.setOnes(p_.size());
    level_ = KNOB(ARHO, kPenalty);
    p_.evaluate(point_.x.data(), inside_);
    inside_ = inside_.cwiseMax(p_.lower).cwiseMin(p_.upper);
    set_penalties();
    checked_ = point_;
    const Cost cost = kkt_.cost();
    step_cost_ = cost.solve + 10.0 * p_.size();
    interval_ = std::max(KNOB(AINT, 20), KNOB(AINTF, 2) * cost.factor / step_cost_);
    next_adaptation_ = interval_;
  }

  std::optional<Status> run() override {
    while (monitor_.proceed()) {
      solve_linear_system();
      relax_and_extrapolate();
      project_onto_bounds();
      const std::optional<Status> outcome = judge();
      if (monitor_.observed()) review_.report("admm", current_point());
      if (outcome) return outcome;
      adapt_penalties();
    }
    return review_.settles(current_point()) ? std::optional(Status::solved) : std::nullopt;
  }

 private:
  // Refactors, and rebuilds the state from `inside_` and the multipliers of `point_`.
  void set_penalties() {
    const Index n = p_.n(), m = p_.m();
    const Scaling& scaling = job_.workspace.scaling;
    for (Index k = 0; k < p_.size(); ++k) {
      if (p_.is_free(k))
        penalty_[k] = kFreePenalty * (plain_ ? 1 : std::min(1.0, level_ / kPenalty));
      else if (job_.settings.penalty || plain_)
        penalty_[k] = job_.settings.penalty.value_or(kPenalty) * scaling.cost * scaling.unit[k] * scaling.unit[k];
      else
        penalty_[k] = clip(level_ * (p_.is_equality(k) ? KNOB(AEQ, 1e3) : emphasis_[k]), KNOB(AMIN, 1e-8), KNOB(AMAX, 1e9));
    }
    shift_.head(n) = penalty_.head(n);
    shift_.tail(m) = penalty_.tail(m).cwiseInverse();
    kkt_.factor(shift_, monitor_);
    state_ = inside_ + point_.multipliers.cwiseQuotient(penalty_);
    project_onto_bounds();
    anderson_.restart(penalty_.cwiseSqrt());
  }

  // Minimises the objective plus the penalties, and leaves (x, Ax) in `solution_`.
  void solve_linear_system() {
    const Index n = p_.n(), m = p_.m();
    rhs_.head(n) = penalty_.head(n).cwiseProduct(2 * inside_.head(n) - state_.head(n)) - p_.q;
    rhs_.tail(m) = 2 * inside_.tail(m) - state_.tail(m);
    kkt_.solve(rhs_, solution_);
    solution_.tail(m) = rhs_.tail(m) + shift_.tail(m).cwiseProduct(solution_.tail(m));
  }

  void relax_and_extrapolate() {
    residual_ = relaxation_ * (solution_ - inside_);
    ++steps_;
    if (!plain_ && due()) {
      point_.x = solution_.head(p_.n());
      point_.multipliers = penalty_.cwiseProduct(state_ - inside_ + solution_ - inside_);
      for (Index k = 0; k < p_.size(); ++k)
        if (!p_.is_equality(k)) {
          const double side = state_[k] - inside_[k];
          if (side * point_.multipliers[k] <= 0) point_.multipliers[k] = 0;
        }
    }
    if (plain_ || KNOB(NOAA, 0))
      state_ += residual_;
    else
      anderson_.advance(state_, residual_);
  }

  void project_onto_bounds() { inside_ = state_.cwiseMax(p_.lower).cwiseMin(p_.upper); }

  Point current_point() const {
    return {solution_.head(p_.n()), penalty_.cwiseProduct(state_ - inside_)};
  }

  bool due() const { return steps_ % 10 == 0 || steps_ == 1 || steps_ == 5; }

  std::optional<Status> judge() {
    if (!due()) return std::nullopt;
    if (plain_) point_ = current_point();
    const bool settled = review_.settles(point_);
    if (KNOB(TRACE, 0) && steps_ >= next_adaptation_) std::printf("%5ld p %.1e d %.1e g %.1e | pn %.1e dn %.1e level %.1e x %.1e w %.1e\n", steps_, review_.primal_excess, review_.dual_excess, review_.gap_excess, review_.primal_norm, review_.dual_norm, level_, largest(point_.x), largest(point_.multipliers));
    if (settled) return Status::solved;
    if (review_.excess() == kInfinity) return Status::stalled;
    if (polish()) return Status::solved;
    if (steps_ % 50 == 0) {
      const Vector change = penalty_.cwiseProduct(residual_), move = point_.x - checked_.x;
      checked_ = point_;
      if (auto outcome = review_.inspect(change, move)) return outcome;
      if (!job_.judge.diagnosed && steps_ >= KNOB(ADIAG, 5000) && review_.excess() > 1e3) return Status::diverged;
    }
    if (steps_ >= kDefaultIterations && job_.settings.limits.max_iter == Limits().max_iter)
      return Status::iteration_limit;
    return std::nullopt;
  }

  // Tried when the active set has settled on a new guess, within a share of the work so far.
  bool polish() {
    if (plain_ || !job_.settings.polish) return false;
    ActiveSet guess = active_set_of(p_, state_ - inside_);
    Index changes = 0;
    if (!last_guess_.empty()) for (Index k = 0; k < p_.size(); ++k) changes += guess[k] != last_guess_[k];
    else changes = job_.start ? 0 : p_.size();
    last_guess_ = guess;
    if (changes > KNOB(ASETTLE, 0.01) * p_.size() || guess == tried_) return false;
    const double spent = polish_ ? polish_->spent() : 0;
    if (spent > KNOB(ASHARE, 0.3) * steps_ * step_cost_) return false;
    if (!polish_) polish_.emplace(job_.workspace, job_.workspace.spare_kkt(), job_.judge);
    tried_ = std::move(guess);
    return polish_->attempt(point_, tried_, KNOB(AROUNDS, 8), KNOB(APREG, 1e-9));
  }

  void adapt_penalties() {
    if (plain_ || job_.settings.penalty || steps_ < next_adaptation_ || !due()) return;
    interval_ *= KNOB(AGROW, 1.05);
    next_adaptation_ = steps_ + interval_;
    const double primal = largest(residual_) / relaxation_ / std::max(largest(review_.values), 1e-10);
    const double dual = largest(penalty_.cwiseProduct(residual_)) / relaxation_ / std::max({largest(review_.Px), largest(p_.q), largest(point_.multipliers), 1e-10});
    double ratio = std::sqrt((primal + 1e-20) / (dual + 1e-20));
    if (KNOB(ABAL, 0) == 1) ratio = std::sqrt((review_.primal_norm / std::max(largest(review_.values), 1e-10) + 1e-20) / (review_.dual_norm / std::max({largest(review_.Px), largest(p_.q), largest(review_.pressure), 1e-10}) + 1e-20));
    point_.multipliers = penalty_.cwiseProduct(state_ - inside_);
    if (KNOB(ABAL, 0) == 2) {
      if (anchor_.x.size()) {
        const double dw = (point_.multipliers - anchor_.multipliers).norm(), dv = (inside_ - anchor_.x).norm();
        ratio = dw > 0 && dv > 0 ? std::sqrt(dw / dv / level_) : dw > 0 ? 10 : 0.1;
      } else ratio = 1;
      anchor_ = {inside_, point_.multipliers};
    }
    if (KNOB(ABAL, 0) == 3) {
      const double dw = point_.multipliers.norm(), dv = inside_.norm();
      ratio = dw > 0 && dv > 0 ? std::sqrt(KNOB(ABF, 1) * dw / dv / level_) : 1;
    }
    bool changed = ratio > KNOB(ATHR, 2) || ratio < 1 / KNOB(ATHR, 2);
    if (changed) level_ = clip(level_ * clip(ratio, 1 / KNOB(ACLIP, 10), KNOB(ACLIP, 10)), 1e-6, 1e6);
    const double up = KNOB(AUP, 3), most = KNOB(AEMAX, 1e3), least = KNOB(AEMIN, 1e-3);
    for (Index k = 0; k < p_.size(); ++k) {
      if (p_.is_free(k) || p_.is_equality(k)) continue;
      const double before = emphasis_[k];
      const bool active = state_[k] != inside_[k];
      const double from = KNOB(ARESET, 1) ? (active ? std::max(before, 1 / up) : std::min(before, up)) : before;
      emphasis_[k] = clip(active ? from * up : from / up, least, most);
      changed |= emphasis_[k] != before;
    }
    if (changed) set_penalties();
  }

  Job job_;
  const Problem& p_;
  KktSystem& kkt_;
  Monitor& monitor_;
  bool plain_;
  double relaxation_, level_, step_cost_, interval_, next_adaptation_;
  Review review_;
  Anderson anderson_;
  std::optional<Polish> polish_;
  ActiveSet last_guess_, tried_;
  Point point_, checked_, anchor_;
  Vector state_, inside_, residual_, penalty_, emphasis_, shift_, rhs_, solution_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Iteration> make_admm(const Job& job) { return std::make_unique<Admm>(job); }

}  // namespace lagrangian
