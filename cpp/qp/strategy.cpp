#include "qp/strategy.hpp"

#include "qp/methods/crossover/crossover.hpp"
#include "qp/methods/polish.hpp"
#include "qp/methods/refinement.hpp"

namespace lagrangian {
namespace {

// Rounds of the polish that a warm start gets, before the interior method starts afresh.
constexpr int kWarmRounds = 8;
// The methods that `auto` falls back on, each with whether it starts cold, and their iteration
// budgets. One starts cold because the best point may lie so far along an unbounded optimal face
// that rounding keeps it from the tolerance.
constexpr std::pair<Method, bool> kFallbacks[] = {
    {Method::alm, false}, {Method::alm, true}, {Method::admm, false}};
constexpr std::int64_t kFallbackAlmIterations = 500, kFallbackAdmmIterations = 2000;
// A crossover may take as long as this many iterations of the interior method, which is about what
// the other remedies take, and always the second figure, as in `Cost`.
constexpr double kCrossoverIterations = 250, kLeastCrossoverWork = 1e8;
// Without a factor, `alm` hands over to the interior method after this many Newton steps, and
// sooner if there are only bounds. It needs many where the active set is ill-determined.
constexpr std::int64_t kInexactAlmIterations = 300, kInexactAlmIterationsInBox = 50;

// Without a factor, the interior method is the faster where its steps condense to the normal
// equations, which a diagonal preconditioner suits.
bool suits_inexact_interior(const Problem& p) { return p.P->is_diagonal() && !p.A->is_operator(); }

bool needs_search(std::optional<Status> status) {
  return status == Status::diverged || status == Status::stalled;
}

class Strategy {
 public:
  Strategy(const QpContext& context, CertificateSearch& search)
      : context_(context),
        settings_(context.settings),
        incumbent_(context.incumbent),
        search_(search) {}

  std::optional<Status> run(Method& last) {
    const std::optional<Status> status = infeasible_if_stuck(run_chosen(last));
    if (!status || is_conclusive(*status) || !incumbent_.tolerance().invariant) return status;
    // With `plain` or a fixed penalty, report the method's own failure and do not repair it.
    if ((settings_.plain || settings_.penalty) && !incumbent_.optimality().solved()) return status;
    // A vertex is exact, and mostly takes less to reach than corrections do.
    if (last == Method::interior && settings_.method == Method::automatic &&
        context_.workspace.scaled.is_linear() && incumbent_.solved())
      if (const auto exact = run_crossover(); exact != Status::stalled) return exact;
    const std::optional<Status> refined = refine();
    return refined == Status::stalled ? status : refined;
  }

  std::optional<Status> refine() {
    const Refined refined = refine_answer(context_, [](const QpContext& correction) {
      CertificateSearch search;
      Strategy inner(correction, search);
      Method unreported;
      return inner.infeasible_if_stuck(inner.run_cold(unreported));
    });
    if (!refined.may_be_infeasible) return refined.status;
    if (search_.finds_farkas_certificate(context_.workspace, incumbent_))
      return Status::primal_infeasible;
    return incumbent_.monitor().ending() ? std::nullopt : refined.status;
  }

 private:
  // A method that stalls after it has met the tolerance lacks only accuracy that was not asked for.
  bool is_stuck(std::optional<Status> status) const {
    return needs_search(status) && !incumbent_.optimality().solved() &&
           !incumbent_.is_tolerance_unattainable();
  }

  // Then only the gap is left, and there is no certificate to be found. Under the default
  // tolerances one may prove a defect far smaller than these residuals.
  bool is_primal_and_dual_feasible() const {
    const Optimality& best = incumbent_.optimality();
    return !incumbent_.tolerance().invariant && best.feasible && best.stationary &&
           !best.relies_on_cancellation;
  }

  // Runs a method, and searches for a certificate when it stalls or its iterates resemble one.
  std::optional<Status> attempt(const std::unique_ptr<Iteration>& iteration) {
    for (;;) {
      const std::optional<Status> status = iteration->run(search_.is_pending());
      if (!needs_search(status)) return status;
      if (incumbent_.ray || (is_stuck(status) && !is_primal_and_dual_feasible()))
        if (const auto finding = search_.run(context_.workspace, incumbent_)) return finding;
      search_.skip();
      if (incumbent_.monitor().ending()) return std::nullopt;
      if (status == Status::stalled) return status;
    }
  }

  // If the method is stuck, looks for a Farkas certificate: constraints that are infeasible by less
  // than the tolerance can still keep the duality gap from closing.
  std::optional<Status> infeasible_if_stuck(std::optional<Status> status) {
    if (is_stuck(status) && search_.finds_farkas_certificate(context_.workspace, incumbent_))
      return Status::primal_infeasible;
    return status;
  }

  // With `crosses_over`, the crossover finishes an LP from a point that has stalled.
  std::optional<Status> run_interior(bool crosses_over, Method& last) {
    std::optional<Status> status;
    for (const bool cautious : {false, true}) {
      last = Method::interior;
      if (!is_stuck(status = attempt(make_interior(context_, cautious)))) break;
      if (!crosses_over) continue;
      last = Method::crossover;
      if (!is_stuck(status = run_crossover())) break;
    }
    return status;
  }

  // The interior method, unless `alm` does without a factor.
  std::optional<Status> run_cold(Method& last) {
    KktSystem& kkt = context_.workspace.kkt;
    if (kkt.is_iterative() && !suits_inexact_interior(context_.workspace.scaled)) {
      last = Method::alm;
      QpContext rival = context_;
      rival.rivals_factor = true;
      rival.budget =
          context_.workspace.scaled.m() ? kInexactAlmIterations : kInexactAlmIterationsInBox;
      const std::optional<Status> status = attempt(make_alm(rival));
      if (status != Status::iteration_limit && !is_stuck(status)) return status;
      kkt.change_to_factor(incumbent_.monitor());
    }
    return run_interior(context_.workspace.scaled.is_linear(), last);
  }

  std::optional<Status> run_crossover() {
    const Workspace& workspace = context_.workspace;
    const double work =
        std::max(kLeastCrossoverWork, kCrossoverIterations * workspace.kkt.cost().of_newton_step());
    const auto status =
        cross_over(workspace.scaled, workspace.scaling, incumbent_.answer(), incumbent_, work);
    return status == Status::solved && !incumbent_.is_nearly_finished() ? Status::stalled : status;
  }

  std::optional<Status> run_alm() {
    if (context_.workspace.scaled.has_only_equalities()) {
      const auto equalities = make_equality_multipliers(context_, Method::alm);
      if (settings_.plain || settings_.penalty) return attempt(equalities);
      const auto status = equalities->run(search_.is_pending());
      if (!needs_search(status) || incumbent_.solved()) return status;
    }
    return attempt(make_alm(context_));
  }

  std::optional<Status> run_automatic(Method& last) {
    if (context_.workspace.scaled.has_only_equalities()) {
      // For dense data P + βA'A is the smaller matrix to factor. For sparse data the factors cost
      // about the same, and the direct KKT solve needs fewer steps.
      last = context_.workspace.kkt.is_dense() ? Method::alm : Method::kkt;
      const auto status = make_equality_multipliers(context_, last)->run(search_.is_pending());
      if (!needs_search(status) || incumbent_.solved()) return status;
    } else if (context_.start && settings_.polish) {
      last = Method::polish;
      if (polish_from_start(context_, kWarmRounds)) return Status::solved;
      if (incumbent_.monitor().ending()) return std::nullopt;
    }
    std::optional<Status> status = run_cold(last);
    if (is_stuck(status)) status = refine();
    for (const auto& [method, cold_start] : kFallbacks) {
      if (!is_stuck(status)) break;
      const bool alm = (last = method) == Method::alm;
      const Point best = incumbent_.answer();
      // No method follows ADMM, so with `max_iter` given it has all the iterations that are left.
      const std::int64_t budget = alm                                  ? kFallbackAlmIterations
                                  : settings_.limits.is_max_iter_given ? 0
                                                                       : kFallbackAdmmIterations;
      const QpContext resumed{context_.workspace, settings_, incumbent_,
                              cold_start ? nullptr : &best, budget};
      status = attempt(alm ? make_alm(resumed) : make_admm(resumed, false));
      if (status == Status::iteration_limit) status = Status::stalled;
    }
    return status;
  }

  std::optional<Status> run_chosen(Method& last) {
    switch (settings_.method) {
      case Method::interior:
        return run_interior(false, last);
      case Method::admm:
      case Method::dual_admm:
        return attempt(make_admm(context_, settings_.method == Method::dual_admm));
      case Method::alm:
        return run_alm();
      default:
        return run_automatic(last);
    }
  }

  const QpContext& context_;
  const Settings& settings_;
  QpIncumbent& incumbent_;
  CertificateSearch& search_;
};

}  // namespace

std::optional<Status> run_strategy(const QpContext& context, CertificateSearch& search,
                                   Method& last) {
  return Strategy(context, search).run(last);
}

std::optional<Status> run_refinement(const QpContext& context, CertificateSearch& search) {
  return Strategy(context, search).refine();
}

}  // namespace lagrangian
