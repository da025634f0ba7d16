// The method of multipliers (Hestenes 1969; Powell 1969) when every constraint is an equality. It
// factors P + βA'A, or the KKT matrix that condenses to it, once. Each step is then one solve:
//
//     x ← argmin ½x'Px + q'x + y'(Ax - b) + ½β‖Ax - b‖²,   y ← y + β(Ax - b).
//
// The step is computed as a correction from the true residuals, so it is also iterative refinement.
//
// Forming P + βA'A loses log₁₀ β digits of P, which limits β. Eliminating x before y instead loses
// none, so on well-conditioned dense data β is infinite, and one step usually suffices.
#include "qp/methods/method.hpp"

namespace lagrangian {
namespace {

// On equilibrated data each step then gains about six digits, and P + βA'A keeps ten of P's.
constexpr double kEqualityPenalty = 1e6, kDirectPenalty = 1e10;
// Makes the matrix definite where the rows leave a null direction of P free.
constexpr double kEqualityProximal = 1e-10, kPlainProximal = 1e-14;
// The proximal term hides curvature that is smaller than itself. So before the method gives up it
// factors once more, with this one and with `kDirectPenalty`.
constexpr double kSharpProximal = 1e-15;
// With the default penalty, the method stalls once a step reduces the residual by less
// than this factor.
constexpr double kLeastReduction = 3;
constexpr std::int64_t kMultiplierSteps = 10'000;
// Steps allowed after the tolerance is met to reach rounding level, before the polish takes over.
constexpr std::int64_t kStepsToRounding = 3;
// Steps with an infinite β, after which a finite one takes over.
constexpr std::int64_t kDirectSteps = 3;

class EqualityMultipliers final : public Iteration {
 public:
  EqualityMultipliers(const QpContext& context, Method method)
      : context_(context),
        name_(method == Method::kkt ? "kkt" : "alm"),
        p_(context.workspace.scaled),
        kkt_(context.workspace.kkt),
        fixed_(context.settings.plain || context.settings.penalty),
        residuals_(context.workspace, context.incumbent),
        rhs_(p_.size()),
        step_(p_.size()),
        direct_(suits_direct_steps(p_, context.settings) ? context.workspace.direct.get()
                                                         : nullptr),
        penalty_(method == Method::kkt ? kDirectPenalty : kEqualityPenalty) {
    if (!direct_) factor();
    start();
  }

  std::optional<Status> iterate() override {
    while (residuals_.monitor().proceed()) {
      step();
      const std::optional<Status> outcome = check_termination();
      residuals_.report(name_, point_);
      if (outcome) return outcome;
    }
    return std::nullopt;
  }

 private:
  void start() {
    point_ = context_.scaled_start();
    for (Index k = 0; k < p_.size(); ++k)
      point_.multipliers[k] = p_.admissible(k, point_.multipliers[k]);
    residuals_.compute(point_);
  }

  void factor() {
    const Settings& settings = context_.settings;
    Vector shift = fixed_ ? context_.workspace.scaling.scale_penalty(settings.penalty.value_or(1))
                          : Vector::Constant(p_.size(), penalty_);
    const double proximal = settings.plain ? kPlainProximal * p_.P->largest_entry() : 0;
    for (Index k = 0; k < p_.size(); ++k)
      shift[k] = k < p_.n()      ? (proximal > 0 ? proximal : proximal_)
                 : p_.is_free(k) ? kRemovedPivot
                                 : 1 / shift[k];
    kkt_.factor(shift, residuals_.monitor());
  }

  void step() {
    const Index n = p_.n();
    if (direct_ && steps_ == kDirectSteps) {
      direct_ = nullptr;
      factor();
    }
    rhs_.head(n) = -residuals_.dual_residual;
    for (Index k = n; k < p_.size(); ++k)
      rhs_[k] = p_.is_free(k) ? 0 : p_.lower[k] - residuals_.values[k];
    direct_ ? direct_->solve(rhs_, step_, residuals_.monitor()) : kkt_.solve(rhs_, step_);
    point_.x += step_.head(n);
    for (Index k = n; k < p_.size(); ++k)
      if (!p_.is_free(k)) point_.multipliers[k] += step_[k];
    ++steps_;
  }

  std::optional<Status> check_termination() {
    const double before = residuals_.residual_ratio();
    if (residuals_.has_converged(point_)) {
      // A finite β converges linearly, so may only just pass. Another step costs only a solve.
      if (direct_ || fixed_ || !context_.incumbent.tolerance().invariant) return Status::solved;
      step();
      residuals_.has_converged(point_);
      return Status::solved;
    }
    if (residuals_.residual_ratio() == kInfinity) return Status::stalled;
    if (context_.is_out_of_iterations(steps_, kMultiplierSteps)) return Status::iteration_limit;
    if (context_.incumbent.needs_refinement())
      return ++steps_beyond_ > kStepsToRounding ? sharpen() : std::nullopt;
    if (steps_ < 3 || kLeastReduction * residuals_.residual_ratio() < before) return std::nullopt;
    if (!fixed_ && !sharpen()) return std::nullopt;
    if (auto outcome =
            residuals_.check_certificates(step_, step_.head(p_.n()), stop_on_divergence_))
      return outcome;
    return fixed_ ? std::nullopt : std::optional(Status::stalled);
  }

  // Returns `stalled` if there is nothing to gain.
  std::optional<Status> sharpen() {
    if (fixed_ || proximal_ == kSharpProximal || p_.P->nonzeros() == 0) return Status::stalled;
    proximal_ = kSharpProximal;
    penalty_ = kDirectPenalty;
    direct_ = nullptr;
    steps_beyond_ = 0;
    factor();
    start();  // The steps so far may have diverged.
    return std::nullopt;
  }

  const QpContext context_;
  const char* name_;
  const Problem& p_;
  KktSystem& kkt_;
  bool fixed_;
  ScaledResiduals residuals_;
  Point point_;
  Vector rhs_, step_;
  DirectKkt* direct_;
  double penalty_, proximal_ = kEqualityProximal;
  std::int64_t steps_ = 0, steps_beyond_ = 0;
};

}  // namespace

bool suits_direct_steps(const Problem& p, const Settings& settings) {
  const bool has_method = settings.method == Method::automatic || settings.method == Method::alm;
  if (!has_method || settings.plain || settings.penalty ||
      settings.linear_solver == LinearSolver::iterative || p.has_operator() ||
      !DirectKkt::suits(*p.P, *p.A))
    return false;
  // Many sparse rows add little to P + βA'A, but would be dense in the direct factor.
  if (!p.A->is_dense() && 3 * p.m() > p.n()) return false;
  return p.has_only_equalities() && p.lower.tail(p.m()) == p.upper.tail(p.m());
}

std::unique_ptr<Iteration> make_equality_multipliers(const QpContext& context, Method method) {
  return std::make_unique<EqualityMultipliers>(context, method);
}

}  // namespace lagrangian
