// The interior-point method of multipliers: Mehrotra's predictor and corrector, and Gondzio's
// further correctors, on a problem that proximal terms keep quasi-definite.
#include "qp/interior/newton.hpp"
#include "qp/method.hpp"
#include "qp/polish.hpp"

namespace lagrangian {
namespace {

constexpr int kMostIterations = 250;

struct Lengths {
  double primal, dual;
};

double distance_to_zero(const Array& v, const Array& change) {
  const double rate = v.size() ? -(change / v).minCoeff() : 0;
  return rate > 0 ? 1 / rate : kInfinity;
}

class Interior final : public Iteration {
 public:
  Interior(const Job& job, bool cautious)
      : job_(job),
        p_(job.workspace.scaled),
        kkt_(job.workspace.kkt),
        monitor_(job.judge.monitor()),
        cautious_(cautious),
        sides_(p_),
        iterate_(p_, sides_),
        step_(p_, sides_),
        trial_(p_, sides_),
        review_(job.workspace, job.judge),
        newton_(p_, sides_, iterate_, review_, kkt_) {
    proximal_ = {KNOB(RHO0, 1e-7), KNOB(DELTA0, 1e-4)};
    floor_ = KNOB(FLOOR, 1e-10);
    choose_start();
  }

  std::optional<Status> run() override {
    while (monitor_.proceed()) {
      const bool usable = predict();
      if (usable) {
        correct();
        advance();
      }
      const std::optional<Status> outcome = usable ? judge() : Status::stalled;
      review_.report("interior", iterate_.point);
      if (outcome) return outcome;
      adapt_proximal_terms();
    }
    return std::nullopt;
  }

 private:
  // A least-squares fit to the bounds nearest the origin, pushed inside them as Mehrotra does.
  void choose_start() {
    const Index n = p_.n(), m = p_.m();
    const Vector aim = p_.lower.cwiseMax(0.0).cwiseMin(p_.upper);
    Vector weight(p_.size()), rhs = aim, solution(p_.size());
    for (Index k = 0; k < p_.size(); ++k)
      weight[k] = p_.is_equality(k) ? 1 / KNOB(DELTAS, 1e-4) : p_.is_free(k) ? 1 / kOff : KNOB(W0, 1);
    Vector shift = weight;
    shift.head(n).array() += proximal_.primal;
    shift.tail(m) = weight.tail(m).cwiseInverse();
    rhs.head(n) = weight.head(n).cwiseProduct(aim.head(n)) - p_.q;
    kkt_.factor(shift, monitor_);
    kkt_.solve(rhs, solution);
    Point& point = iterate_.point;
    point.x = solution.head(n);
    solution.head(n) = weight.head(n).cwiseProduct(point.x - aim.head(n));
    for (int k : sides_.equalities) point.multipliers[k] = solution[k];

    if (sides_.count()) {
      Array &slack = iterate_.slack, &price = iterate_.price;
      p_.evaluate(point.x.data(), rhs);
      sides_.gather(rhs, slack);
      slack = sides_.bound - slack;
      sides_.gather(solution, price);
      const int mode = KNOB(START, 0);
      const double reach = KNOB(FAR, 1e6) * (1 + largest(rhs));
      const Array near = (slack < reach).cast<double>();
      const double count = std::max(1.0, near.sum());
      const double ds = std::max(0.0, -1.5 * slack.minCoeff()), dz = std::max(0.0, -1.5 * (near * price).minCoeff());
      if (mode == 0) {
        slack += ds + 1e-8;
        price = near * price + dz + 1e-8;
        const double product = (near * slack * price).sum();
        const double ss = (near * slack).sum(), zs = (near * price).sum();
        slack += std::max(KNOB(SMIN, 1e-2), 0.5 * product / (zs + 1e-300));
        price += std::max(KNOB(SMIN, 1e-2), 0.5 * product / (ss + 1e-300));
        const double mu = std::max((near * slack * price).sum() / count, 1e-4);
        price = (near > 0).select(price, mu / slack);
      } else if (mode == 1) {
        const double mu = std::max((near * (slack + ds) * (price + dz)).sum() / count * KNOB(MUF, 1), KNOB(MUMIN, 1e-2));
        const Array c = KNOB(CMODE, 0) ? Array(price.max(0.0) - slack.max(0.0)) : Array(-slack);
        const Array root = 0.5 * (c.abs() + (c.square() + 4 * mu).sqrt());
        price = (c > 0).select(root, mu / root);
        slack = mu / price;
      } else {
        const double s0 = std::max({KNOB(SMIN, 1e-2), KNOB(SF, 1) * ds, KNOB(SM, 1) * (near * slack.abs()).sum() / count});
        const double z0 = std::max({KNOB(SMIN, 1e-2), KNOB(SF, 1) * dz, KNOB(SM, 1) * (near * price.abs()).sum() / count});
        slack = slack.max(s0);
        price = s0 * z0 / slack;
      }
      if (cautious_) { slack *= 100; price *= 100; }
    }
    examine();
  }

  void gather_multipliers() {
    Vector& w = iterate_.point.multipliers;
    for (int k : sides_.index) w[k] = 0;
    sides_.scatter(iterate_.price, -1, w);
    mu_ = sides_.count() ? (iterate_.slack * iterate_.price).mean() : 0;
  }

  void examine() {
    gather_multipliers();
    review_.examine(iterate_.point);
  }

  // Factors and finds the affine step, with more regularisation while that is inaccurate.
  bool predict() {
    target_ = -iterate_.slack * iterate_.price;
    for (int tries = 0;; ++tries) {
      newton_.factor(proximal_);
      const double error = newton_.solve(target_, step_);
      if (error < KNOB(BADERR, 1e3) || tries == 4) return error < kInfinity;
      if (KNOB(TRACE, 0)) std::printf("   raise: err %.1e\n", error);
      proximal_.primal *= 30;
      proximal_.dual *= 30;
      floor_ = std::min(std::max(floor_, KNOB(FLOORUP, 0.3) * std::min(proximal_.primal, proximal_.dual)), 1e-7);
    }
  }

  Lengths longest(const InteriorPoint& step, double share) const {
    Lengths l{std::min(1.0, share * distance_to_zero(iterate_.slack, step.slack)),
            std::min(1.0, share * distance_to_zero(iterate_.price, step.price))};
    if ((cautious_ || KNOB(SAME, 0)) && p_.P->nonzeros()) l.primal = l.dual = std::min(l.primal, l.dual);
    return l;
  }

  auto products_after(const InteriorPoint& step, Lengths lengths) const {
    return (iterate_.slack + lengths.primal * step.slack) * (iterate_.price + lengths.dual * step.price);
  }

  void correct() {
    if (sides_.count() == 0) return;
    const Lengths affine = longest(step_, 1);
    const double ratio = products_after(step_, affine).mean() / mu_;
    const double centre = mu_ * clip(ratio * ratio * ratio, KNOB(SIGMIN, 1e-6), 1);
    const double damp = std::min(affine.primal, affine.dual) < KNOB(DAMP, 0) ? std::max(affine.primal, affine.dual) : 1;
    target_ += centre - damp * step_.slack * step_.price;
    newton_.solve(target_, step_);

    const Cost cost = kkt_.cost();
    const double solves = cost.factor / (cost.solve + 6 * sides_.count());
    const int correctors = solves > 30 ? KNOB(G3, 4) : solves > 8 ? KNOB(G2, 2) : solves > 3 ? KNOB(G1, 2) : KNOB(G0, 1);
    Lengths lengths = longest(step_, 1);
    for (int k = 0; k < correctors && std::min(lengths.primal, lengths.dual) < KNOB(GSTOP, 0.9); ++k) {
      const double more = KNOB(GMORE, 0.3);
      const Lengths hoped{std::min(1.0, lengths.primal + more), std::min(1.0, lengths.dual + more)};
      products_ = products_after(step_, hoped);
      products_ = target_ + (products_.max(0.1 * centre).min(10 * centre) - products_).max(-10 * centre);
      newton_.solve(products_, trial_);
      const Lengths reached = longest(trial_, 1);
      const double gain = reached.primal + reached.dual - lengths.primal - lengths.dual;
      if (!(gain > 0.01)) break;
      std::swap(step_, trial_);
      target_.swap(products_);
      lengths = reached;
      if (gain < KNOB(GGAIN, 0.1)) break;
    }
  }

  void advance() {
    double share = cautious_ ? 0.9 : KNOB(TAU, 0.995);
    if (KNOB(ADAPT, 1) && !cautious_ && sides_.count()) {
      const double ratio = products_after(step_, longest(step_, 1)).mean() / mu_;
      share = clip(1 - ratio * KNOB(ADAPTF, 0.1), KNOB(TAUMIN, 0.99), KNOB(TAUMAX, 0.9999));
    }
    lengths_ = longest(step_, share);
    if (KNOB(EQ, 0) && p_.P->nonzeros() && lengths_.primal != lengths_.dual) {
      Vector Pdx(p_.n());
      p_.P->times(step_.point.x.data(), Pdx.data());
      const double least = std::min(lengths_.primal, lengths_.dual);
      const double harm = std::abs(lengths_.primal - lengths_.dual) * largest(Pdx);
      if (harm > KNOB(EQ, 0) * review_.dual_norm && harm * largest(iterate_.point.x) > KNOB(EQG, 0) * mu_ * sides_.count()) lengths_ = {least, least};
    }
    iterate_.point.x += lengths_.primal * step_.point.x;
    iterate_.slack += lengths_.primal * step_.slack;
    iterate_.price += lengths_.dual * step_.price;
    for (int k : sides_.equalities)
      iterate_.point.multipliers[k] += lengths_.dual * step_.point.multipliers[k];
    previous_mu_ = mu_;
    gather_multipliers();
  }

  std::optional<Status> judge() {
    const double primal_before = review_.primal_norm, dual_before = review_.dual_norm;
    const bool settled = review_.settles(iterate_.point);
    if (KNOB(TRACE, 0)) std::printf("%3d p %.1e d %.1e g %.1e | pn %.1e dn %.1e mu %.1e a %.3f %.3f rho %.0e del %.0e x %.1e w %.1e idle %d\n", steps_, review_.primal_excess, review_.dual_excess, review_.gap_excess, review_.primal_norm, review_.dual_norm, mu_, lengths_.primal, lengths_.dual, proximal_.primal, proximal_.dual, largest(iterate_.point.x), largest(iterate_.point.multipliers), idle_);
    if (settled) return Status::solved;
    if (review_.excess() == kInfinity || job_.judge.hopeless) return Status::stalled;
    if (polish()) return Status::solved;
    track_progress();
    primal_lags_ = review_.primal_excess > 1 && review_.primal_norm > (1 - 0.5 * lengths_.primal) * primal_before;
    dual_lags_ = review_.dual_excess > 1 && review_.dual_norm > (1 - 0.5 * lengths_.dual) * dual_before;
    if (++steps_ >= kMostIterations || idle_ >= KNOB(IDLE, 15)) return Status::stalled;
    if (idle_ >= 5 && sides_.count() && mu_ * sides_.count() < 1e-10 * review_.allowed_gap && review_.excess() < 1e4) return Status::stalled;
    if (review_.primal_norm > 0.5 * primal_before || review_.dual_norm > 0.5 * dual_before) {
      const auto outcome = review_.inspect(step_.point.multipliers, step_.point.x);
      // Suspicions are common on the way to a large optimum: heed only a lasting one.
      if (outcome && (outcome != Status::diverged || job_.judge.ray || idle_ >= 3 || ++suspicions_ > 5)) return outcome;
    }
    return std::nullopt;
  }

  void track_progress() {
    const Point& point = iterate_.point;
    const double now[] = {std::max(review_.primal_excess, review_.primal_norm * point.multipliers.lpNorm<1>() / review_.allowed_gap),
      review_.dual_excess, 100 * mu_ * sides_.count() / review_.allowed_gap};
    const double level[] = {review_.primal_norm, review_.dual_norm, mu_};
    ++idle_;
    for (int k = 0; k < 3; ++k) {
      if (level[k] < 0.9 * record_[k] && now[k] > 1) idle_ = 0;
      if (level[k] < 0.9 * record_[k] || (level[k] > 100 * record_[k] && steps_ < 60)) record_[k] = level[k];
    }
  }

  // A side is taken for active if its slack shrinks faster than its price.
  bool polish() {
    if (!job_.settings.polish) return false;
    const double scale = std::abs(iterate_.point.x.dot(review_.Px)) + std::abs(iterate_.point.x.dot(p_.q));
    const double gap = mu_ * sides_.count();
    if (gap > KNOB(PMU, 1e-5) * scale && gap > KNOB(PABS, 1e3) * review_.allowed_gap) return false;
    guess_.assign(p_.size(), 0);
    for (int k : sides_.equalities) guess_[k] = 1;
    Index unsure = 0;
    for (Index s = 0; s < sides_.count(); ++s) {
      const double slack = iterate_.slack[s], price = iterate_.price[s];
      const double slack_ratio = slack / (slack - lengths_.primal * step_.slack[s]);
      const double price_ratio = price / (price - lengths_.dual * step_.price[s]);
      const bool tapia = slack_ratio < price_ratio;
      const bool active = KNOB(TAPIA, 1) && mu_ < 0.3 * previous_mu_ ? tapia : slack < price;
      unsure += std::max(slack_ratio, price_ratio) < KNOB(UNSURE, 0.5) || std::min(slack_ratio, price_ratio) > KNOB(UNSURE, 0.5);
      if (active) guess_[sides_.index[s]] = sides_.sign(s);
    }
    if (KNOB(TRACE, 0)) std::printf("      unsure %ld of %ld\n", unsure, sides_.count());
    if (guess_ == tried_ && idle_ == 0) return false;
    if (idle_ == 0 && unsure > KNOB(UNSUREF, 0.02) * sides_.count() + KNOB(UNSUREA, 2)) return false;
    tried_ = guess_;
    if (!polish_) polish_.emplace(job_.workspace, kkt_, job_.judge);
    return polish_->attempt(iterate_.point, guess_, KNOB(PROUNDS, 2), std::min(KNOB(PREG, 1e-9), KNOB(PREGF, 10) * proximal_.dual));
  }

  void adapt_proximal_terms() {
    const double shrink = sides_.count() ? clip(mu_ / previous_mu_, 1e-3, 1) : 1e-3;
    const double lowest = KNOB(LOWEST, 1e-14);
    if (idle_ >= 2) floor_ = std::max(lowest, 0.1 * floor_);
    proximal_.primal = std::max(std::min(floor_, proximal_.primal), shrink * proximal_.primal);
    proximal_.dual = std::max(std::min(floor_, proximal_.dual), shrink * proximal_.dual);
    // A term that holds back its residual is cut, once that residual outweighs complementarity.
    const double held = KNOB(HELD, 0.1), gap = KNOB(CUTGAP, 1) * mu_ * sides_.count();
    const Point& point = iterate_.point;
    const double primal_weight = review_.primal_norm * (KNOB(N1, 1) ? point.multipliers.lpNorm<1>() : largest(point.multipliers));
    const double dual_weight = review_.dual_norm * (KNOB(N1, 1) ? point.x.lpNorm<1>() : largest(point.x));
    const double dw = std::max(largest(step_.point.multipliers.tail(p_.m())), largest(step_.price.matrix()));
    if (primal_weight > gap && review_.excess() > 1 && proximal_.dual * dw > held * review_.primal_norm)
      proximal_.dual = std::max(lowest, KNOB(CUT, 0.1) * proximal_.dual);
    if (dual_weight > gap && review_.excess() > 1 && proximal_.primal * largest(step_.point.x) > held * review_.dual_norm)
      proximal_.primal = std::max(lowest, KNOB(CUT, 0.1) * proximal_.primal);
  }

  Job job_;
  const Problem& p_;
  KktSystem& kkt_;
  Monitor& monitor_;
  bool cautious_;
  Sides sides_;
  InteriorPoint iterate_, step_, trial_;
  Review review_;
  NewtonSystem newton_;
  std::optional<Polish> polish_;
  ActiveSet guess_, tried_;
  Array target_, products_;
  Proximal proximal_;
  Lengths lengths_{};
  double floor_, mu_ = 0, previous_mu_ = 0, record_[3] = {kInfinity, kInfinity, kInfinity};
  int steps_ = 0, idle_ = 0, suspicions_ = 0;
  bool primal_lags_ = false, dual_lags_ = false;
};

}  // namespace

std::unique_ptr<Iteration> make_interior(const Job& job, bool cautious) {
  return std::make_unique<Interior>(job, cautious);
}

}  // namespace lagrangian
