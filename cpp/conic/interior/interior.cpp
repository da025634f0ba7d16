#include "conic/interior/interior.hpp"

namespace lagrangian {
namespace {

constexpr int kMostInteriorIterations = 200, kInteriorPatience = 10, kPatienceOnceSolved = 3;
// A step goes between these fractions of the way to the boundary, further if it is long.
constexpr double kLeastFraction = 0.8, kMostFraction = 0.99;
// After a short predictor, more centring than this was measured only to slow the method down.
constexpr double kMostCentring = 0.5;
// Centrality correctors are tried for a shorter step than this, while each gains this factor.
constexpr double kLongStep = 0.7;
constexpr double kCorrectorGain = 1.05;
constexpr int kMostCorrectors = 2;
// They aim the products at this range around the μ of a longer step.
constexpr double kLeastProduct = 0.3, kMostProduct = 10;
// A point is judged once its residuals are predicted to be within this factor of the tolerance, or
// if its step was shorter than this.
constexpr double kNearTolerance = 5, kShortStep = 0.1;
// An inaccurate step that is shorter than this is computed again, with more regularisation.
constexpr double kFailedStep = 1e-2;
// After a short step, one with this σ and no second-order term is tried, and taken if it is twice
// as long. The predictor is no guide so near the boundary.
constexpr double kRecoveryCentring = 0.8;
// A smaller dτ heads for a certificate.
constexpr double kCollapse = -0.3;
// After a centring step of this scaled size, the distance from the path is about its square.
constexpr double kNearlyCentral = 0.1;
// Once centring has stopped helping, it is tried again after this many ordinary steps.
constexpr int kStepsBetweenCentrings = 2;
// A smaller μ is no progress, as a fraction of ‖s‖‖z‖: before a point is acceptable, and after.
constexpr double kLeastUsefulMu = 1e-20, kLeastFinalMu = 1e-15;
// The iterate is tried as a certificate once κ has grown, or τ has shrunk, by these factors.
constexpr double kKappaGrowth = 1e3, kSmallTau = 1e-6;
// Below this τ, a certificate that has not yet passed never will.
constexpr double kLeastTau = 1e-40;

}  // namespace

ConicInterior::ConicInterior(const Reformulation& form, ConicIncumbent& incumbent, bool is_lenient)
    : form_(form),
      incumbent_(incumbent),
      monitor_(incumbent.monitor()),
      embedding_(form.problem(), monitor_),
      step_(embedding_.make_step()),
      trial_(step_),
      is_lenient_(is_lenient) {}

double ConicInterior::step_length() {
  const double most = embedding_.max_step(step_, 1 / kMostFraction);
  const double fraction = kLeastFraction + (kMostFraction - kLeastFraction) * std::min(1.0, most);
  return embedding_.central_step(step_, std::min(1.0, fraction * most));
}

double ConicInterior::correct_centrality(double sigma, double length) {
  for (int k = 0; k < kMostCorrectors && length < kLongStep; ++k) {
    const double aim = std::min(1.0, 1.5 * length + 0.2),
                 mu = (1 - aim * (1 - sigma)) * embedding_.mu();
    embedding_.recentre(step_, {aim, kLeastProduct * mu, kMostProduct * mu});
    std::swap(step_, trial_);
    embedding_.correct(1 - sigma, step_);
    const double longer = step_length();
    if (!(longer > length) || (trial_.is_accurate && !step_.is_accurate)) {
      std::swap(step_, trial_);
      break;
    }
    if (longer < kCorrectorGain * std::exchange(length, longer)) break;
  }
  return length;
}

double ConicInterior::recover_centrality(double length) {
  EmbeddedStep first = step_;
  step_.clear();
  embedding_.aim(step_, kRecoveryCentring * embedding_.mu());
  embedding_.correct(1 - kRecoveryCentring, step_);
  const double other = correct_centrality(kRecoveryCentring, step_length());
  if (other > 2 * length) return other;
  step_ = std::move(first);
  return length;
}

double ConicInterior::take_step(bool only_centres) {
  double sigma = 1, length = 0;
  do {
    if (!embedding_.factor()) return 0;
    if (only_centres) {
      step_.clear();
    } else {
      embedding_.predict(step_);
      sigma = std::min(std::pow(1 - embedding_.max_step(step_, 1), 3), kMostCentring);
    }
    embedding_.aim(step_, sigma * embedding_.mu());
    embedding_.correct(1 - sigma, step_);
    length = step_length();
  } while ((is_lenient_ && step_.tau < kCollapse && embedding_.forgive_residuals()) ||
           (!step_.is_accurate && (embedding_.sharpen(incumbent_.solved()) ||
                                   (length < kFailedStep && embedding_.regularise()))));
  length = correct_centrality(sigma, length);
  if (length < kShortStep && !only_centres) length = recover_centrality(length);
  off_centre_ =
      only_centres ? largest(step_.cones.rightCols(2)) / std::sqrt(embedding_.mu()) : kInfinity;
  return embedding_.move(step_, length) ? length : 0;
}

// Off the central path, x is about √μ from the solution, and on it only about μ. So once a point is
// acceptable, centring steps are taken for as long as they help.
void ConicInterior::judge() {
  const Residuals r = incumbent_.offer("interior", point());
  ratio_per_mu_ = r.rank().second / embedding_.mu();
  if (!r.acceptable) {
    steps_until_centring_ = -1;
    return;
  }
  progress_.observe(1, r.residual_ratio);
  const bool has_halved = 2 * r.residual_ratio < std::exchange(last_ratio_, r.residual_ratio);
  if (r.solved() || steps_until_centring_ < 0)
    steps_until_centring_ = 0;
  else if (steps_until_centring_ > 0)
    --steps_until_centring_;
  else if (!has_halved)
    steps_until_centring_ = kStepsBetweenCentrings;
}

std::optional<Status> ConicInterior::iterate() {
  const Tolerance& tolerance = incumbent_.tolerance();
  const double first_mu = embedding_.cold_mu();
  ratio_per_mu_ = 1 / (first_mu * std::max({tolerance.absolute, tolerance.relative, 1e-10}));
  for (int count = 0; !monitor_.reaches_default(count, kMostInteriorIterations); ++count) {
    if (!monitor_.proceed()) return std::nullopt;
    const double length = take_step(steps_until_centring_ == 0);
    const double mu = embedding_.mu(), tau = embedding_.tau();
    const bool is_solved = incumbent_.solved();
    progress_.advance();
    const bool mu_counts =
        embedding_.mu_per_work() > (is_solved ? kLeastFinalMu : kLeastUsefulMu) &&
        embedding_.relative_mu() > kEpsilon * kEpsilon && (!is_solved || length > 0.5);
    progress_.observe(0, mu * tau * tau, mu_counts);
    if (ratio_per_mu_ * mu <= kNearTolerance || length < kShortStep || is_solved)
      judge();
    else if (monitor_.observed())
      incumbent_.report("interior", point());
    // The verdict measures each cone in one unit, and may miss an error in its smaller entries.
    if (incumbent_.is_finished() && (!tolerance.invariant || off_centre_ <= kNearlyCentral))
      return Status::solved;
    if (!is_solved && (embedding_.kappa() > kKappaGrowth * first_mu || tau < kSmallTau))
      if (const auto proof = incumbent_.offer_ray(form_.recover(embedding_.point(), true)))
        return proof;
    if (length == 0 || tau < kLeastTau ||
        progress_.has_stalled(is_solved ? kPatienceOnceSolved : kInteriorPatience))
      return Status::stalled;
  }
  return Status::iteration_limit;
}

std::optional<Status> ConicInterior::run(const std::optional<ConicPoint>& start) {
  return incumbent_.conclude(
      [&] { return embedding_.start(start) ? iterate() : Status::stalled; },
      [&] { return embedding_.has_started() ? std::optional(point()) : std::nullopt; });
}

}  // namespace lagrangian
