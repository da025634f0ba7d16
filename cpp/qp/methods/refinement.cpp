#include "qp/methods/refinement.hpp"

#include "qp/methods/polish.hpp"
#include "qp/transform/correction.hpp"

namespace lagrangian {
namespace {

// Each correction gains about six digits, or resolves the next smaller scale of objective weights.
constexpr int kMostCorrections = 8, kMostFailures = 2;
constexpr int kRefinementPolishRounds = 3;
// A dual correction, which fixes bounds as equalities, is preferred only below this
// relative primal error.
constexpr double kNearlyFeasible = 1e-10;

class Refinement {
 public:
  Refinement(const QpContext& context, const SolveCorrection& solve)
      : context_(context),
        solve_(solve),
        p_(context.workspace.scaled),
        incumbent_(context.incumbent),
        residuals_(context.workspace, context.incumbent) {}

  Refined run() {
    auto current =
        std::make_unique<PointErrors>(p_, context_.workspace.scaling.scale(incumbent_.answer()));
    if (finishes(*current) || is_zero_exact(current->point)) return {Status::solved};
    bool dual = prefers_dual(*current);
    for (int round = 0, failures = 0; round < kMostCorrections && current->relative() > 0;
         ++round) {
      if (incumbent_.monitor().ending()) return {};
      Point corrected;
      if (const auto finding = correct(Correction(p_, *current, dual), corrected)) return {finding};
      auto next = std::make_unique<PointErrors>(p_, std::move(corrected));
      const bool improved = next->improves_on(*current, dual);
      const bool usable = (improved || converged_) && !next->is_worse_than(*current);
      if (usable && finishes(*next)) return {Status::solved};
      if (usable) current = std::move(next);
      if (!usable && ++failures == kMostFailures) break;
      dual = usable && improved ? prefers_dual(*current) : !dual;
      if ((dual ? current->dual : current->primal) > 0) continue;
      if (!usable) break;
      dual = !dual;
    }
    if (incumbent_.monitor().ending()) return {};
    const bool solved = incumbent_.solved() && !is_answer_wrong();
    return {solved ? Status::solved : Status::stalled, current->primal > 0};
  }

 private:
  static bool prefers_dual(const PointErrors& errors) {
    return errors.relative_primal() < std::min(errors.relative_dual(), kNearlyFeasible);
  }

  bool is_answer_wrong() const {
    return incumbent_.needs_refinement() && !incumbent_.has_rounded_ray() &&
           PointErrors(p_, context_.workspace.scaling.scale(incumbent_.answer())).are_large();
  }

  // Multipliers, or a whole solution, that converge to zero never get a small relative error,
  // so try exact zeros.
  bool is_zero_exact(const Point& point) {
    const Point zero = Point::zero(p_);
    const auto is_exact = [&](const Point& candidate) {
      const double error_ratio = residuals_.backward_error.measure(candidate);
      return error_ratio <= 1 && residuals_.accept(candidate, error_ratio);
    };
    return is_exact({point.x, zero.multipliers}) || is_exact(zero);
  }

  // Tries the point as it is, with its active set imposed, and polished.
  bool finishes(const PointErrors& errors) {
    if (residuals_.has_converged(errors.point, kInfinity) ||
        residuals_.accept(errors.complementary))
      return true;
    Polish(context_.workspace, context_.workspace.kkt, incumbent_)
        .attempt(errors.point, errors.active, kRefinementPolishRounds, kPolishRegularisation);
    return incumbent_.is_nearly_finished();
  }

  // Solves for the correction, and applies it. Returns the status that a certificate proves, if the
  // correction has one that also holds for the problem.
  std::optional<Status> correct(const Correction& correction, Point& corrected) {
    Monitor& monitor = incumbent_.monitor();
    Workspace workspace(correction.problem(), true, context_.workspace.kkt.solver(),
                        &context_.workspace, monitor);
    QpIncumbent incumbent(correction.problem(), correction.tolerance(), monitor, &incumbent_,
                          "correction");
    const auto status = solve_({workspace, Settings(), incumbent, nullptr});
    if (status == Status::primal_infeasible &&
        residuals_.proves_infeasible(*incumbent.infeasibility, 0))
      return status;
    if (incumbent.ray && incumbent_.solved() && residuals_.proves_ray(*incumbent.ray, 0))
      return Status::dual_infeasible;
    converged_ = incumbent.solved();
    corrected =
        correction.apply(PointErrors(correction.problem(), incumbent.answer()).complementary);
    return std::nullopt;
  }

  const QpContext& context_;
  const SolveCorrection& solve_;
  const Problem& p_;
  QpIncumbent& incumbent_;
  ScaledResiduals residuals_;
  bool converged_ = false;  // whether the last correction met its tolerance
};

}  // namespace

Refined refine_answer(const QpContext& context, const SolveCorrection& solve) {
  return Refinement(context, solve).run();
}

}  // namespace lagrangian
