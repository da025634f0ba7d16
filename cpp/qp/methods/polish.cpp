#include "qp/methods/polish.hpp"

namespace lagrangian {
namespace {

// How near a start must be to a bound to count as on it.
constexpr double kActiveDistance = 1e-8;
constexpr int kRefinementSteps = 12;
// Refinement aims at this fraction of the tolerance, since the gap sums all equations' residuals.
constexpr double kRefinementGoal = 1e-4;
// Refinement to rounding level ends when a step is no shorter than this fraction of the last.
constexpr double kLeastContraction = 0.25;
// Below this backward-error ratio the rounding of long sums may dominate, so they are compensated.
constexpr double kNearlyExact = 1e3;
// A dual residual that is above this fraction of the largest multiplier is not only rounding.
constexpr double kResidualToSpare = 5e-14;
// Krylov steps reduce the residual by this factor in each step of refinement.
constexpr double kPolishReduction = 1e-3;
// x or y is taken to converge to zero once it is below this fraction of its last step.
constexpr double kVanishing = 1e-4;
// Refinement stops once a violation or a wrong-signed multiplier is this many times the residual of
// the linear system, since the active set is then wrong.
constexpr double kWrongSetRatio = 30;
// Beyond this multiple of the tolerance a residual is not rounding.
constexpr double kBeyondRounding = 1e3;
// Give up after this many consecutive rounds without a new low in the number of
// misclassified bounds.
constexpr int kIdleRounds = 2;
// For `PolishSchedule`: the fraction of the method's work that polishing may take, and the fraction
// of the guess that may still be changing.
constexpr double kPolishFraction = 0.3, kSettledFraction = 0.03;

ActiveSet active_set_of(const Problem& p, const Vector& multipliers) {
  ActiveSet active(p.size());
  for (Index k = 0; k < p.size(); ++k) {
    const double w = p.admissible(k, multipliers[k]);
    active[k] = p.is_equality(k) ? 1 : (w > 0) - (w < 0);
  }
  return active;
}

}  // namespace

Polish::Polish(const Workspace& workspace, KktSystem& kkt, QpIncumbent& incumbent)
    : p_(workspace.scaled), kkt_(kkt), residuals_(workspace, incumbent) {
  for (Vector* v : {&shift_, &rhs_, &step_}) v->resize(p_.size());
}

void Polish::factor(double regularisation) {
  const Index n = p_.n();
  for (Index k = 0; k < p_.size(); ++k) {
    shift_[k] = (k < n) == (active_[k] != 0) ? kRemovedPivot : regularisation;
    if (k < n && active_[k]) point_.x[k] = p_.active_bound(k, active_[k]);
    if (k < n || !active_[k]) point_.multipliers[k] = 0;
  }
  if (kkt_.factor_roughly_if(may_be_rough_, shift_, residuals_.monitor()))
    spent_ += kkt_.cost().factor;
}

// Sets `rhs_` to the negated residual of the active set's KKT system, and z so that the fixed
// variables are stationary. Returns the largest residual over its tolerance.
double Polish::residual(bool compensated) {
  const Index n = p_.n();
  Vector& w = point_.multipliers;
  w.head(n).setZero();
  residuals_.compute(point_);
  rhs_.head(n) = -residuals_.dual_residual;
  for (Index k = n; k < p_.size(); ++k)
    rhs_[k] = active_[k] ? p_.active_bound(k, active_[k]) - residuals_.values[k] : 0;
  if (compensated) {
    BackwardError& sums = residuals_.backward_error;
    sums.sum_compensated(point_);
    rhs_.head(n) = -sums.dual;
    for (Index k = n; k < p_.size(); ++k)
      if (active_[k]) rhs_[k] = p_.active_bound(k, active_[k]) - sums.values[k] - sums.tails[k];
  }
  for (Index j = 0; j < n; ++j)
    if (active_[j]) std::swap(w[j], rhs_[j]);
  return all_finite(rhs_) ? largest(rhs_.cwiseQuotient(residuals_.allowed)) : kInfinity;
}

void Polish::take_step() {
  residuals_.monitor().checkpoint();
  const double before = kkt_.krylov_work();
  kkt_.solve(rhs_, step_, {nullptr, kPolishReduction, most_spent_ - spent_});
  spent_ += kkt_.is_iterative() ? kkt_.krylov_work() - before : 2 * kkt_.cost().solve;
  for (Index k = 0; k < p_.size(); ++k)
    if (shift_[k] != kRemovedPivot) (k < p_.n() ? point_.x : point_.multipliers)[k] += step_[k];
}

// Iterative refinement with the regularised factor. Returns the final `residual`.
double Polish::refine(bool compensated, int most_steps) {
  double error = residual(compensated);
  for (int step = 0; step < most_steps && error < kInfinity; ++step) {
    if (error < kRefinementGoal && !compensated) break;
    take_step();
    const double before = error;
    error = residual(compensated);
    if (step > 0 && error > 0.5 * before) break;
    if (compensated) continue;
    if (std::max(residuals_.primal_ratio, worst_wrong_sign()) >
        kWrongSetRatio * std::max(error, 1.0))
      break;
    if (error * (point_.x.lpNorm<1>() + point_.multipliers.lpNorm<1>()) < 0.1 && error < 0.01)
      break;
  }
  return error;
}

// The largest multiplier of the wrong sign, in units of the dual tolerance.
double Polish::worst_wrong_sign() const {
  const double allowed = largest(residuals_.allowed.head(p_.n()));
  double worst = 0;
  for (Index k = 0; k < p_.size(); ++k)
    worst = std::max(worst, p_.is_equality(k) ? 0 : -active_[k] * point_.multipliers[k]);
  return worst / allowed;
}

double Polish::tolerated_violation(Index k) const {
  const double tolerance = 0.1 * (k < p_.n() ? residuals_.allowed_bound : residuals_.allowed)[k];
  return has_backward_error_ ? std::min(tolerance, residuals_.backward_error.primal_allowed[k])
                             : tolerance;
}

// Counts the violated inactive bounds and the active ones with a wrong-signed multiplier. If
// `apply`, adds the former to the active set and drops the latter.
Index Polish::update_active_set(bool apply) {
  Index wrong = 0;
  for (Index k = 0; k < p_.size(); ++k) {
    if (p_.is_equality(k)) continue;
    signed char sign = active_[k];
    if (sign == 0) {
      const double tolerance = tolerated_violation(k);
      sign = (residuals_.values[k] > p_.upper[k] + tolerance) -
             (residuals_.values[k] < p_.lower[k] - tolerance);
    } else if (sign * point_.multipliers[k] < 0) {
      sign = 0;
    }
    wrong += sign != active_[k];
    if (apply) active_[k] = sign;
  }
  return wrong;
}

Point& Polish::candidate() {
  candidate_ = point_;
  for (Index k = 0; k < p_.size(); ++k)
    if (!p_.is_equality(k) && active_[k] * point_.multipliers[k] < 0) candidate_.multipliers[k] = 0;
  return candidate_;
}

// Further steps, for as long as they shrink, until the point is exact to rounding.
bool Polish::refine_to_rounding() {
  const Index n = p_.n(), m = p_.m();
  double error_ratio = residuals_.backward_error.measure(candidate()), length = kInfinity;
  has_backward_error_ = true;
  for (int step = 0; step < kRefinementSteps && error_ratio > 1; ++step) {
    take_step();
    // A vector that converges to zero never gets a small relative error, so set it to zero. If that
    // is wrong, the next step restores it.
    if (largest(point_.x) < kVanishing * largest(step_.head(n)))
      for (Index j = 0; j < n; ++j) point_.x[j] = p_.active_bound(j, active_[j]);
    if (largest(point_.multipliers.tail(m)) < kVanishing * largest(step_.tail(m)))
      point_.multipliers.setZero();
    const double before = std::exchange(length, largest(step_));
    const bool compensated = step > 0 && error_ratio < kNearlyExact;
    residual(compensated);
    error_ratio = residuals_.backward_error.measure(candidate(), compensated);
    if (!(length < kLeastContraction * before) && (compensated || error_ratio > kNearlyExact))
      break;
  }
  if (!residuals_.accept(candidate_, error_ratio)) return residuals_.has_converged(candidate_, 0);
  // The test allows for more than the rounding of A'y + z. Such a residual is worth one more step.
  if (largest(rhs_.head(n)) >
      kResidualToSpare * residuals_.backward_error.dual_extent + kRounding * largest(p_.q)) {
    take_step();
    residual(false);
    residuals_.accept(candidate());
  }
  return true;
}

bool Polish::solve_round(double regularisation, bool last) {
  factor(regularisation);
  has_backward_error_ = false;
  const double error = refine(false, kRefinementSteps), wrong_sign = worst_wrong_sign();
  const bool near = error < kBeyondRounding;
  if (residuals_.primal_ratio > (near ? kBeyondRounding : 1) || wrong_sign > kBeyondRounding)
    return false;
  if (near && residuals_.incumbent().tolerance().invariant) return refine_to_rounding();
  if (error <= 1 && wrong_sign == 0 && residuals_.primal_ratio <= 1 && residuals_.accept(point_))
    return true;
  if (residuals_.has_converged(candidate())) return true;
  // The remaining error may be rounding, which refinement with compensated residuals removes. The
  // ordinary sums of `ScaledResiduals` cannot detect that.
  if (!near || std::max(residuals_.primal_ratio, residuals_.dual_ratio) > kBeyondRounding)
    return false;
  if (update_active_set(false) > 0 && (!last || residuals_.dual_ratio > 10)) return false;
  refine(true, 3);
  return residuals_.has_converged(
      candidate(), residuals_.incumbent().tolerance().relative > 0 ? 1 : kBeyondRounding);
}

bool Polish::attempt(const Point& start, const ActiveSet& guess, int rounds,
                     double regularisation) {
  assert(length(guess) == p_.size());
  active_ = guess;
  Index fewest_wrong = p_.size() + 1;
  for (int round = 0, idle = 0; round < rounds && idle < kIdleRounds; ++round) {
    if (counted_as_ && !residuals_.monitor().proceed()) break;
    point_ = start;
    bool solved = solve_round(regularisation, round + 1 == rounds);
    if (!solved && kkt_.is_rough() && update_active_set(false) == 0) {
      may_be_rough_ = false;  // The active set looks right, so the precision may be at fault.
      point_ = start;
      solved = solve_round(regularisation, round + 1 == rounds);
    }
    if (counted_as_) residuals_.report(counted_as_, point_);
    if (solved) return true;
    const Index wrong = update_active_set(true);
    if (wrong == 0 || (kkt_.is_iterative() && spent_ >= most_spent_)) break;
    idle = wrong < fewest_wrong ? 0 : idle + 1;
    fewest_wrong = std::min(fewest_wrong, wrong);
  }
  return false;
}

bool polish_from_start(const QpContext& context, int rounds) {
  const Problem& p = context.workspace.scaled;
  const Point start = context.scaled_start();
  Vector activity = start.multipliers;
  if (largest(activity) == 0) {  // Without multipliers, the bounds that x touches are the guess.
    p.evaluate(start.x.data(), activity);
    const Array tolerance = kActiveDistance * (1 + activity.array().abs());
    activity = (activity.array() > p.upper.array() - tolerance).cast<double>() -
               (activity.array() < p.lower.array() + tolerance).cast<double>();
  }
  Polish polish(context.workspace, context.workspace.kkt, context.incumbent);
  polish.count_rounds_as("polish");
  return polish.attempt(start, active_set_of(p, activity), rounds, kPolishRegularisation);
}

bool PolishSchedule::offer(const Point& point, const Vector& activity, double work) {
  const Problem& p = context_.workspace.scaled;
  if (context_.incumbent.needs_refinement())
    return attempt(point, active_set_of(p, activity), kInfinity);
  if (context_.settings.plain || !context_.settings.polish) return false;
  if (polish_ && polish_->spent() > kPolishFraction * work) {
    last_guess_.clear();
    return false;
  }
  ActiveSet guess = active_set_of(p, activity);
  Index changes = last_guess_.empty() && (polish_ || !context_.start) ? p.size() : 0;
  for (Index k = 0; k < length(last_guess_); ++k) changes += guess[k] != last_guess_[k];
  last_guess_ = std::move(guess);
  // On a degenerate problem the same guess may succeed from a better point.
  const bool stale = last_guess_ == tried_ && work < 2 * tried_at_;
  if (changes > kSettledFraction * p.size() || stale) return false;
  tried_at_ = work;
  return attempt(point, last_guess_, work);
}

bool PolishSchedule::attempt(const Point& point, ActiveSet guess, double krylov_work) {
  if (!polish_)
    polish_.emplace(context_.workspace, context_.workspace.spare_kkt(), context_.incumbent);
  tried_ = std::move(guess);
  polish_->limit_krylov_work(krylov_work);
  return polish_->attempt(point, tried_, rounds_, kPolishRegularisation);
}

}  // namespace lagrangian
