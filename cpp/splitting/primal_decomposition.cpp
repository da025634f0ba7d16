// The master gives each block a share of b, or fixes the shared variable, and moves until the
// blocks' prices agree.
#include "core/threads.hpp"
#include "splitting/decomposition.hpp"
#include "splitting/subproblem.hpp"

namespace lagrangian {
namespace {

// The fine rises until the blocks keep to their shares.
constexpr double kFirstFine = 100, kFineGrowth = 30, kLargestFine = 1e13;
// A fine far above the prices makes kinks too sharp for the master, so a stall lowers it.
constexpr double kAmpleFine = 3;
constexpr int kMostStalls = 2;
// A subproblem costs about this many proximal steps.
constexpr double kSubproblemRounds = 20;

class PrimalDecomposition final : public Decomposition {
 public:
  PrimalDecomposition(std::vector<Term> terms, Index variables, const Ties& ties,
                      const SplitSettings& settings, Monitor& monitor)
      : Decomposition("primal_decomposition", ties, length(terms), variables, settings, monitor) {
    std::vector<const Term*> all;
    blocks_.reserve(count_);
    for (Term& term : terms)
      all.push_back(&blocks_.emplace_back(std::move(term), ties.inequality).term);
    workers_ = workers_for(all, kSubproblemRounds, monitor);
    lower.setConstant((ties.b ? count_ : 1) * ties.rows, -kInfinity);
  }

  SplitOutcome solve() {
    return {tracker_.run([&]() -> std::optional<Status> {
      Cut centre;
      centre.point =
          ties_.b ? Vector((*ties_.b / count_).replicate(count_, 1)) : Vector::Zero(ties_.rows);
      std::optional<Status> status;
      fine_ = kFirstFine;
      for (int stalls = 0; fine_ < kLargestFine;) {
        if (!monitor_.proceed()) return std::nullopt;
        const Vector start = centre.point;
        status = evaluate(centre) ? run_master(*this, centre, settings_, tracker_)
                                  : (report(), Status::diverged);
        if (!status || tracker_.best().measures.solved()) break;
        if (status == Status::diverged) centre.point = start;
        if (status == Status::stalled && ++stalls > kMostStalls) break;
        const double ample = kAmpleFine * largest(tracker_.best().y);
        fine_ = status != Status::stalled ? kFineGrowth * fine_ : clip(ample, 1e-3 * fine_, fine_);
      }
      return status;
    })};
  }

 private:
  bool evaluate(Cut& cut) override {
    const Index m = ties_.rows;
    if (ties_.b) cut.point -= (misses(cut.point) / count_).replicate(count_, 1);
    std::atomic<bool> bounded{true};
    parallel_for(count_, workers_, monitor_, [&](Index k, int) {
      if (!blocks_[k].solve(cut.point.segment(ties_.b ? k * m : 0, m), fine_, monitor_))
        bounded = false;
    });
    if (!bounded) return false;
    Vector x(variables_), products(count_ * m), prices(count_ * m);
    double objective = 0, fines = 0, error = 0;
    for (Index k = 0, first = 0; k < count_; first += blocks_[k++].x.size()) {
      const Subproblem& block = blocks_[k];
      x.segment(first, block.x.size()) = block.x;
      products.segment(k * m, m) = block.product;
      prices.segment(k * m, m) = block.price;
      objective += block.objective;
      fines += block.fines;
      error = std::max(error, block.error);
    }
    cut.value = objective + fines;
    cut.slope = ties_.b ? -prices : Vector(-sum_of_parts(prices, m));
    if (ties_.b) remove_mean(cut.slope, m);
    cut.findings = findings_of(x, products, objective, error, prices);
    return true;
  }

  // Each block is stationary at its own prices, and is to be so at the common ones too.
  void include_stationarity(const Vector& prices, const Vector& y) {
    Residual residual;
    residual.resize(variables_);
    for (Index k = 0, first = 0; k < count_; first += blocks_[k++].x.size()) {
      const Coupling& A = blocks_[k].term.A;
      A.transposed_times(prices.data() + k * y.size(), residual.entries.data() + first);
      A.transposed_times(y.data(), residual.terms.data() + first);
    }
    residual.entries = (residual.entries - residual.terms).cwiseAbs();
    residual.terms = residual.terms.cwiseAbs();
    residual.gauge(settings_.tolerance);
    if (residual.excess > dual_.excess) dual_ = std::move(residual);
  }

  // The centre's x is the answer, and the mean's prices are the proof.
  bool judge(const Cut& centre, const Cut& mean) override {
    const Index m = ties_.rows;
    const Vector prices = mean.findings.tail(count_ * m);
    dual_.entries = mean.slope.cwiseAbs();
    dual_.terms = ties_.b ? prices.cwiseAbs() : Vector(sum_of_parts(prices.cwiseAbs(), m) / count_);
    dual_.gauge(settings_.tolerance, std::max(error_of(centre), error_of(mean)));
    Vector y = ties_.b ? Vector(sum_of_parts(prices, m) / count_) : prices;
    if (ties_.b) {
      y = (ties_.inequality.array() > 0).select(y.cwiseMax(0.0), y);
      include_stationarity(prices, y);
    }
    const double gap = centre.value - mean.value_at(centre.point);
    const Measures measures = measure(centre, gap, dual_);
    offer(measures, centre, y);
    // All that can be left then is a share that is missed, which takes a higher fine.
    return measures.solved() ||
           (dual_.excess <= 1 &&
            std::abs(gap) <= settings_.tolerance.allowed(std::abs(centre.value)) &&
            largest(prices) > 0.5 * fine_);
  }

  std::vector<Subproblem> blocks_;
  int workers_;
  double fine_ = 0;
  Residual dual_;
};

}  // namespace

SplitOutcome primal_decomposition(std::vector<Term> terms, const Ties& ties,
                                  const SplitSettings& settings, Monitor& monitor) {
  const Index variables = variables_of(terms);
  return PrimalDecomposition(std::move(terms), variables, ties, settings, monitor).solve();
}

}  // namespace lagrangian
