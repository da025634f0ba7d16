// Minimises f + γ Σ violation for growing γ, which is exact once γ exceeds every multiplier. The
// kinks become elastic variables e ≥ 0, with lower ≤ c(x) ± e ≤ upper, for the barrier method.
// That program is always feasible, so this is also how `auto` regains feasibility.
#include "nonlinear/methods.hpp"

namespace lagrangian {
namespace {

constexpr double kFirstExactPenalty = 10, kExactGrowth = 30, kLargestExactPenalty = 1e20;

// Its objective is divided by max(1, γ / kLargestCost), so that it stays well scaled.
constexpr double kLargestCost = 100;

class Elastic final : public Program, public Listener {
 public:
  Elastic(const Task& task, double penalty)
      : task_(task),
        p_(task.program),
        weight_(std::min(1.0, kLargestCost / penalty)),
        cost_(weight_ * penalty) {
    for (Index i = 0; i < p_.m(); ++i)
      for (const double sign : {1.0, -1.0})
        if (std::isfinite(p_.pressed_bound(p_.n + i, -sign))) springs_.push_back({i, sign});
    const Index count = length(springs_);
    n = p_.n + count;
    lower.resize(n + p_.m());
    upper.resize(n + p_.m());
    lower << p_.lower.head(p_.n), Vector::Zero(count), p_.lower.tail(p_.m());
    upper << p_.upper.head(p_.n), Vector::Constant(count, kInfinity), p_.upper.tail(p_.m());
  }

  Estimate extended(const Estimate& start, double room) {
    const Vector violation = p_.violation(start.site.c);
    Vector x(n);
    x.head(p_.n) = start.site.x;
    for (Index k = 0; k < length(springs_); ++k)
      x[p_.n + k] = std::max(0.0, -springs_[k].sign * violation[springs_[k].row]) + room;
    Estimate estimate{lifted(start.site, x),
                      (weight_ * start.y).cwiseMax(-0.5 * cost_).cwiseMin(0.5 * cost_)};
    lift_derivatives(start.site, estimate.site);
    return estimate;
  }

  std::optional<Site> evaluate(const Vector& x) override {
    if (!all_finite(x)) return std::nullopt;
    const std::optional<Site> site = p_.evaluate(x.head(p_.n));
    if (!site) return std::nullopt;
    return lifted(*site, clipped(x));
  }

  bool differentiate(Site& site) override {
    if (site.jacobian) return true;
    Site original = *site.base;
    if (!p_.differentiate(original)) return false;
    lift_derivatives(original, site);
    return true;
  }

  std::optional<Curvature> curvature(const Site& site, double, const Vector& y) override {
    Curvature c = *p_.curvature(*site.base, 1, y / weight_);
    Sparse rows = c.H->to_rows();
    for (double& v : rows.value) v *= weight_;
    rows.extent = n;
    rows.start.resize(n + 1, rows.start.back());
    Matrix V = Matrix::Zero(n, c.V.cols());
    V.topRows(p_.n) = std::sqrt(weight_) * c.V;
    return Curvature{share(DataMatrix::from_rows(std::move(rows), true)), std::move(V),
                     std::move(c.sign)};
  }

  void learn(const Site& from, const Site& to, const Vector& y) override {
    p_.learn(*from.base, *to.base, y / weight_);
  }
  bool forget() override { return p_.forget(); }

  // Ends the round, as `stalled`, at a minimum of the penalty function that is infeasible.
  Ending review(const char* method, const Site& site, const Vector& y) override {
    last = {*site.base, y / weight_};
    if (const Ending ending = task_.umpire.review(method, last.site, last.y)) return ending;
    const Vector gradient = site.lagrangian_gradient(y), values = site.values();
    Vector moved = values;
    moved.head(n) -= gradient;
    moved.tail(m()) += y;
    const double error = largest(moved.cwiseMax(lower).cwiseMin(upper) - values);
    const double violation = largest(p_.violation(last.site.c));
    const bool pressed = largest(y) > 0.9 * cost_;
    minimised = pressed && error < (task_.settings.plain ? task_.umpire.tolerance() : 1e-6) *
                                       std::min(1.0, 1e3 * violation);
    return minimised ? Ending(Status::stalled) : std::nullopt;
  }

  Estimate last;  // of the original program
  bool minimised = false;

 private:
  struct Spring {
    Index row;
    double sign;
  };

  Site lifted(const Site& original, const Vector& x) const {
    Site site{x,          weight_ * original.f + cost_ * x.tail(n - p_.n).sum(),
              original.c, {},
              {},         std::make_shared<const Site>(original)};
    for (Index k = 0; k < length(springs_); ++k)
      site.c[springs_[k].row] += springs_[k].sign * x[p_.n + k];
    return site;
  }

  void lift_derivatives(const Site& original, Site& site) const {
    site.base = std::make_shared<const Site>(original);
    site.gradient.setConstant(n, cost_);
    site.gradient.head(p_.n) = weight_ * original.gradient;
    Sparse rows;
    rows.extent = n;
    for (Index i = 0, k = 0; i < p_.m(); ++i) {
      original.jacobian->for_each_in_row(i, [&](Index j, double v) { rows.push(j, v); });
      for (; k < length(springs_) && springs_[k].row == i; ++k)
        rows.push(p_.n + k, springs_[k].sign);
      rows.end_line();
    }
    site.jacobian = share(DataMatrix::from_rows(std::move(rows), false));
  }

  const Task& task_;
  Program& p_;
  const double weight_, cost_;
  std::vector<Spring> springs_;
};

}  // namespace

Ending run_exact_penalty(const Task& task, Estimate start) {
  double penalty = task.settings.penalty.value_or(kFirstExactPenalty);
  for (Estimate from = std::move(start); penalty < kLargestExactPenalty || task.settings.plain;
       penalty *= kExactGrowth) {
    Elastic elastic(task, penalty);
    elastic.last = from;
    Estimate estimate = elastic.extended(from, 0.1 / std::min(penalty, kLargestCost));
    const Ending ending =
        run_barrier(elastic, elastic, task.monitor, estimate, 0.1, "exact_penalty");
    if (!ending || ending == Status::solved) return ending;
    const bool feasible =
        task.umpire.assess(elastic.last.site, elastic.last.y).primal_excess <= 1e3;
    if (task.settings.plain) task.umpire.keep(elastic.last.site, elastic.last.y);
    if (task.settings.plain || (feasible && !elastic.minimised)) return ending;
    task.program.forget();
    if (ending == Status::diverged) continue;  // The penalty was too weak to hold the objective.
    from = elastic.last;
    if (penalty > kLargestCost && task.umpire.accept_infeasible(from.site, from.y))
      return Status::primal_infeasible;
  }
  return Status::stalled;
}

}  // namespace lagrangian
