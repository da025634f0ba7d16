#include "conic/admm/admm.hpp"

namespace lagrangian {
namespace {

constexpr double kOverRelaxation = 1.6;
constexpr Index kAndersonMemory = 10;
constexpr int kStepsPerExtrapolation = 5;
// The iterations between two verdicts, or two adaptations, are at least this many, and this
// fraction of all so far. Verdicts are up to three times rarer far from the tolerance.
constexpr std::int64_t kVerdictPeriod = 10, kAdaptationPeriod = 25;
constexpr double kVerdictGrowth = 0.1, kAdaptationGrowth = 0.2;
// For `StallRule`: before a point is acceptable, and after.
constexpr std::int64_t kAdmmPatience = 10'000, kAdmmPatienceGrowth = 20, kAdmmFinalPatience = 100;
// The iterate is divided by |t|, or by this if that is less.
constexpr double kLeastNormaliser = 0.5;
// This growth of x suggests a ray along which no constraint changes.
constexpr double kRayGrowth = 1e3;
// `diverged` is returned at this many verdicts that suggest a certificate.
constexpr int kMostSuspicions = 3;

}  // namespace

ConicAdmm::ConicAdmm(const Reformulation& form, const std::optional<ConicPoint>& start,
                     LinearSolver solver, ConicIncumbent& incumbent)
    : form_(form),
      problem_(form.problem()),
      incumbent_(incumbent),
      monitor_(incumbent.monitor()),
      penalties_(problem_),
      step_(problem_, penalties_, solver, monitor_),
      projector_(monitor_),
      anderson_(problem_.m(), kAndersonMemory),
      x_(start ? start->x : Vector::Zero(problem_.n())),
      s_(Vector::Zero(problem_.m())),
      y_(start ? start->y : s_),
      origin_(Vector::Zero(problem_.n())),
      roots_(Vector::Constant(length(problem_.curved), kNaN)),
      reflected_(s_),
      next_verdict_(kVerdictPeriod),
      next_adaptation_(kAdaptationPeriod) {
  if (start) {
    problem_.A->times(x_.data(), s_.data());
    s_ = problem_.b - s_;
    s_.head(problem_.equations).setZero();
  }
  marked_x_ = x_, marked_s_ = s_, marked_y_ = y_;
  restart();
}

// Goes on from s, y and κ with new penalties.
void ConicAdmm::restart() {
  const double old_penalty = step_.tau_penalty();
  if (t_ > 0 && tau_ >= kLeastNormaliser) {
    step_.move_origin(origin_ += x_ / tau_);
    x_.setZero();
  }
  step_.factor();
  if (t_ < 0) t_ *= old_penalty / step_.tau_penalty();
  v_ = s_ - y_.cwiseQuotient(penalties_.values());
  anderson_.restart(penalties_.roots());
  since_restart_ = 0;
}

void ConicAdmm::adapt() {
  next_adaptation_ = count_ + std::max<std::int64_t>(kAdaptationPeriod, kAdaptationGrowth * count_);
  const bool have_changed = penalties_.adapt(s_, y_, s_ - marked_s_, y_ - marked_y_);
  marked_x_ = whole_x(), marked_s_ = s_, marked_y_ = y_;
  have_changed || (t_ > 0 && largest(x_) > largest(origin_)) ? restart() : advance();
}

// s is the projection of v in the penalties' norm.
void ConicAdmm::project() {
  const ConicProblem& p = problem_;
  const Index inequalities = p.linear - p.equations;
  s_.segment(p.equations, inequalities) = v_.segment(p.equations, inequalities).cwiseMax(0.0);
  for (Index k = 0; k < length(p.curved); ++k) {
    const Cone& cone = p.curved[k];
    if (cone.kind != ConeKind::semidefinite) {
      projector_.project(cone, &v_[cone.first], &s_[cone.first], roots_[k]);
      continue;
    }
    const auto weights = rows_in(penalties_.roots(), cone).array();
    rows_in(reflected_, cone) = weights * rows_in(v_, cone).array();
    projector_.project(cone, &reflected_[cone.first], &s_[cone.first]);
    rows_in(s_, cone).array() /= weights;
  }
  y_ = penalties_.values().cwiseProduct(s_ - v_);
}

void ConicAdmm::advance() {
  if (since_restart_++ % kStepsPerExtrapolation == 0) anchor_ = v_;
  t_ += kOverRelaxation * (tau_ - std::max(t_, 0.0));
  const double normaliser = 1 / std::max(std::abs(t_), kLeastNormaliser);
  v_ = normaliser * (v_ + kOverRelaxation * residual_);
  x_ *= normaliser;
  t_ *= normaliser;
  if (since_restart_ % kStepsPerExtrapolation) return;
  reflected_ = v_ - anchor_;
  v_.swap(anchor_);
  anderson_.advance(v_, reflected_, 1);
}

std::optional<Status> ConicAdmm::seek_certificate() {
  const Vector x = whole_x();
  const double size = largest(x);
  if (first_x_size_ == 0) first_x_size_ = size;
  if (t_ > 0 && !(size > kRayGrowth * first_x_size_)) return std::nullopt;
  const ConicPoint ray{t_ > 0 ? x - marked_x_ : x, y_};
  if (const auto proof = incumbent_.offer_ray(form_.recover(ray, true))) return proof;
  return ++suspicions_ == kMostSuspicions ? std::optional(Status::diverged) : std::nullopt;
}

std::optional<Status> ConicAdmm::judge() {
  const Residuals r = incumbent_.offer("admm", point());
  if (incumbent_.is_finished()) return Status::solved;
  const double distance = clip(std::log10(r.rank().second), 0.3, 3);
  next_verdict_ =
      count_ + std::max<std::int64_t>(kVerdictPeriod, kVerdictGrowth * count_ * distance);
  progress_.advance_to(count_);
  progress_.observe(r.acceptable, r.rank().second);
  const bool has_stalled = incumbent_.solved()
                               ? progress_.has_stalled(kAdmmFinalPatience, 1)
                               : progress_.has_stalled(kAdmmPatience, kAdmmPatienceGrowth);
  return has_stalled || !all_finite(v_) ? Status::stalled : seek_certificate();
}

std::optional<Status> ConicAdmm::iterate(double most_iterations) {
  while (count_ < most_iterations) {
    if (!monitor_.proceed()) return std::nullopt;
    if (count_ >= next_adaptation_)
      adapt();
    else if (count_ > 0)
      advance();
    project();
    reflected_ = 2 * s_ - v_;
    tau_ = step_.solve(reflected_, std::abs(t_), std::max(t_, 0.0), x_, residual_);
    residual_ = s_ - v_ - residual_;
    if (++count_ < next_verdict_) {
      if (monitor_.observed()) incumbent_.report("admm", point());
    } else if (const auto status = judge()) {
      return status;
    }
  }
  return Status::iteration_limit;
}

std::optional<Status> ConicAdmm::run(double most_iterations) {
  return incumbent_.conclude([&] { return iterate(most_iterations); },
                             [&] { return count_ > 0 ? std::optional(point()) : std::nullopt; });
}

}  // namespace lagrangian
