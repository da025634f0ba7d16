// Interior-point proximal method of multipliers (Pougkakiotis and Gondzio 2021), with Mehrotra's
// predictor-corrector (1992) and Gondzio's centrality correctors (1996). The proximal terms are
// centred on the current iterate, and keep the KKT matrix quasi-definite.
#include "qp/methods/interior/proximal_control.hpp"
#include "qp/methods/polish.hpp"

namespace lagrangian {
namespace {

// If a refined Newton step has this many times its allowed error, the matrix is factored again with
// more regularisation, at most `kRefactorings` times.
constexpr double kUnusableError = 1e3;
constexpr int kRefactorings = 4;
// Mehrotra's second-order term assumes a full step, so it is damped if the affine step is
// shorter than this.
constexpr double kUndampedLength = 0.3;
// A centrality corrector aims to lengthen the step by `kStepIncrease`. Correctors stop once the
// step reaches `kLongEnough`, or one gains less than `kLeastGain`.
constexpr double kStepIncrease = 0.3, kLongEnough = 0.9, kLeastGain = 0.1;
// Polishing starts once complementarity is below this fraction of the objective or this multiple
// of the gap's tolerance, and at most this fraction of the inequalities is not yet clearly
// active or inactive.
constexpr double kPolishGap = 1e-5, kPolishGapRatio = 1e3, kUndecidedFraction = 0.02;
constexpr int kInteriorPolishRounds = 2;
// Steps allowed after the tolerance is met, which may identify the active set before iterative
// refinement takes over.
constexpr int kStepsBeyondTolerance = 3;
// Early iterates of a problem with a large optimum resemble a certificate. While the method makes
// progress, this many such steps are ignored before the certificate search starts.
constexpr int kIgnoredDivergences = 5;

struct StepLengths {
  double primal, dual;
};

class Interior final : public Iteration {
 public:
  Interior(const QpContext& context, bool cautious)
      : context_(context),
        p_(context.workspace.scaled),
        kkt_(context.workspace.kkt),
        monitor_(context.incumbent.monitor()),
        cautious_(cautious),
        inequalities_(p_),
        iterate_(starting_point(p_, inequalities_, kkt_, monitor_)),
        step_(p_, inequalities_),
        trial_(p_, inequalities_),
        residuals_(context.workspace, context.incumbent),
        newton_(p_, inequalities_, iterate_, residuals_, kkt_) {
    if (cautious) {
      iterate_.slack *= 100;
      iterate_.dual *= 100;
    }
    gather_multipliers();
    residuals_.compute(iterate_.point);
  }

  std::optional<Status> iterate() override {
    while (monitor_.proceed()) {
      const bool usable = predict();
      if (usable) {
        correct();
        advance();
      }
      const std::optional<Status> outcome = usable ? check_termination() : Status::stalled;
      residuals_.report("interior", iterate_.point);
      if (outcome) return outcome;
    }
    return std::nullopt;
  }

 private:
  void gather_multipliers() {
    Vector& w = iterate_.point.multipliers;
    for (int k : inequalities_.index) w[k] = 0;
    inequalities_.scatter(iterate_.dual, -1, w);
    complementarity_ = (iterate_.slack * iterate_.dual).sum();
  }

  // Factors and finds the affine step, with more regularisation while that is inaccurate.
  bool predict() {
    target_ = -iterate_.slack * iterate_.dual;
    for (int tries = 0;; ++tries) {
      newton_.factor(control_.proximal());
      const double error = newton_.solve(target_, step_);
      if (error < kUnusableError || tries == kRefactorings) return error < kInfinity;
      control_.regularise_more();
    }
  }

  // The primal and dual step lengths to the boundary, which may exceed 1.
  StepLengths max_step_of(const InteriorPoint& step) const {
    StepLengths l{distance_to_zero(iterate_.slack, step.slack),
                  distance_to_zero(iterate_.dual, step.dual)};
    if (cautious_ && p_.P->nonzeros()) l.primal = l.dual = std::min(l.primal, l.dual);
    return l;
  }

  static StepLengths capped(StepLengths l, double fraction = 1, double more = 0) {
    return {std::min(1.0, fraction * l.primal + more), std::min(1.0, fraction * l.dual + more)};
  }

  auto products_after(StepLengths l) const {
    return (iterate_.slack + l.primal * step_.slack) * (iterate_.dual + l.dual * step_.dual);
  }

  void correct() {
    max_step_ = max_step_of(step_);
    if (inequalities_.count() == 0) return;
    const double ratio = products_after(capped(max_step_)).sum() / complementarity_;
    const double sigma_mu =
        complementarity_ / inequalities_.count() * clip(ratio * ratio * ratio, 1e-6, 1);
    const double damping =
        std::min(1.0, std::min(max_step_.primal, max_step_.dual) / kUndampedLength);
    target_ += sigma_mu - damping * step_.slack * step_.dual;
    newton_.perturb(sigma_mu);
    newton_.solve(target_, step_);
    max_step_ = max_step_of(step_);

    // The more a factorisation costs relative to a solve, the more correctors pay off. A solve by
    // Krylov steps was measured never to repay one.
    const double solves = kkt_.cost().factor / (kkt_.cost().solve + 6 * inequalities_.count());
    for (int left = kkt_.is_iterative() ? 0
                    : solves > 30       ? 4
                    : solves > 3        ? 2
                                        : 1;
         left > 0; --left)
      if (std::min(max_step_.primal, max_step_.dual) >= kLongEnough ||
          correct_centrality(sigma_mu) < kLeastGain)
        break;
  }

  // Gondzio's corrector: moves the complementarity products that a longer step would give into
  // [σμ / 10, 10 σμ]. Returns the gain in primal plus dual step length.
  double correct_centrality(double sigma_mu) {
    products_ = products_after(capped(max_step_, 1, kStepIncrease));
    products_ = target_ +
                (products_.max(0.1 * sigma_mu).min(10 * sigma_mu) - products_).max(-10 * sigma_mu);
    newton_.solve(products_, trial_);
    const StepLengths max_step = max_step_of(trial_), before = capped(max_step_),
                      after = capped(max_step);
    const double gain = after.primal + after.dual - before.primal - before.dual;
    if (!(gain > 0.1 * kLeastGain)) return 0;
    std::swap(step_, trial_);
    target_.swap(products_);
    max_step_ = max_step;
    return gain;
  }

  // Takes the step. The faster complementarity falls, the nearer to 1 the fraction to the boundary.
  void advance() {
    const double ratio =
        inequalities_.count() ? products_after(capped(max_step_)).sum() / complementarity_ : 0;
    lengths_ = capped(max_step_, cautious_ ? 0.9 : clip(1 - 0.1 * ratio, 0.99, 0.9999));
    iterate_.point.x += lengths_.primal * step_.point.x;
    iterate_.slack += lengths_.primal * step_.slack;
    iterate_.dual += lengths_.dual * step_.dual;
    for (int k : inequalities_.equalities)
      iterate_.point.multipliers[k] += lengths_.dual * step_.point.multipliers[k];
    last_complementarity_ = complementarity_;
    gather_multipliers();
  }

  std::optional<Status> check_termination() {
    const double primal_before = residuals_.primal_norm, dual_before = residuals_.dual_norm;
    if (residuals_.has_converged(iterate_.point)) return Status::solved;
    if (residuals_.residual_ratio() == kInfinity || context_.incumbent.is_tolerance_unattainable())
      return Status::stalled;
    if (polish()) return Status::solved;
    if (context_.incumbent.needs_refinement() && ++steps_beyond_ > kStepsBeyondTolerance)
      return Status::stalled;
    control_.observe(residuals_, iterate_.point, step_, complementarity_);
    if (control_.has_stalled()) return Status::stalled;
    if (residuals_.primal_norm <= 0.5 * primal_before && residuals_.dual_norm <= 0.5 * dual_before)
      return std::nullopt;
    const std::optional<Status> finding =
        residuals_.check_certificates(step_.point.multipliers, step_.point.x, stop_on_divergence_);
    const bool unproved = finding == Status::diverged && !context_.incumbent.ray;
    if (unproved && control_.idle() < 3 && ++divergences_ <= kIgnoredDivergences)
      return std::nullopt;
    return finding;
  }

  bool polish() {
    const bool needed = context_.incumbent.needs_refinement();
    if (!context_.settings.polish && !needed) return false;
    const Vector& x = iterate_.point.x;
    const double objective = std::abs(x.dot(residuals_.Px)) + std::abs(x.dot(p_.q));
    if (complementarity_ >
        std::max(kPolishGap * objective, kPolishGapRatio * residuals_.allowed_gap))
      return false;
    const Index undecided = guess_active_set();
    if (control_.idle() == 0 && !needed &&
        (guess_ == tried_ || undecided > kUndecidedFraction * inequalities_.count() + 2))
      return false;
    tried_ = guess_;
    if (!polish_) polish_.emplace(context_.workspace, kkt_, context_.incumbent);
    const double regularisation = std::min(kPolishRegularisation, 10 * control_.proximal().dual);
    polish_->limit_krylov_work(needed ? kInfinity : kkt_.krylov_work() - first_krylov_work_);
    polish_->allow_rough_factor(kkt_.is_rough());
    return polish_->attempt(iterate_.point, guess_, kInteriorPolishRounds, regularisation);
  }

  // Tapia indicators (El-Bakry, Tapia and Zhang 1994), which are invariant to scaling: an
  // inequality is active if the last step shrank its slack by a larger factor than its dual.
  // After a poor step the test is slack < dual. Returns the number of inequalities in which both
  // halved, or neither.
  Index guess_active_set() {
    guess_.assign(p_.size(), 0);
    for (int k : inequalities_.equalities) guess_[k] = 1;
    const bool good_step = complementarity_ < 0.3 * last_complementarity_;
    const Array &slack = iterate_.slack, &dual = iterate_.dual;
    target_ = slack / (slack - lengths_.primal * step_.slack);
    products_ = dual / (dual - lengths_.dual * step_.dual);
    for (Index s = 0; s < inequalities_.count(); ++s)
      if (good_step ? target_[s] < products_[s] : slack[s] < dual[s])
        guess_[inequalities_.index[s]] = inequalities_.sign(s);
    return ((target_ < 0.5) == (products_ < 0.5)).count();
  }

  const QpContext context_;
  const Problem& p_;
  KktSystem& kkt_;
  Monitor& monitor_;
  const bool cautious_;
  const double first_krylov_work_ = kkt_.krylov_work();
  const Inequalities inequalities_;
  InteriorPoint iterate_, step_, trial_;
  ScaledResiduals residuals_;
  NewtonSystem newton_;
  ProximalControl control_;
  std::optional<Polish> polish_;
  ActiveSet guess_, tried_;
  Array target_, products_;
  StepLengths max_step_{}, lengths_{};
  double complementarity_ = 0, last_complementarity_ = 0;
  int divergences_ = 0, steps_beyond_ = 0;
};

}  // namespace

std::unique_ptr<Iteration> make_interior(const QpContext& context, bool cautious) {
  return std::make_unique<Interior>(context, cautious);
}

}  // namespace lagrangian
