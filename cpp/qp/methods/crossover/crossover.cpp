#include "qp/methods/crossover/crossover.hpp"

#include "qp/methods/crossover/pivoting.hpp"
#include "qp/verify/backward_error.hpp"

namespace lagrangian {
namespace {

// The simplex method's tolerances. Each is tried if the vertex of the one before does not pass.
constexpr double kSimplexLevels[] = {1e-9, 1e-12, 1e-14};
// The pivots that it may take, for each variable and beyond that. Only cycling needs more.
constexpr Index kPivotsPerVariable = 20, kSparePivots = 1000;
// A vertex whose backward-error ratio is below this has only the rounding of degenerate data left.
constexpr double kVertexErrorRatio = 1e3;
// A basic value this near a bound or zero, relative to the largest, is tried exactly there first.
constexpr double kDegenerateValue = 1e-14;

class Crossover {
 public:
  Crossover(const Problem& p, const Scaling& scaling, const Point& start, QpIncumbent& incumbent,
            double most_work)
      : p_(p),
        scaling_(scaling),
        incumbent_(incumbent),
        most_work_(most_work),
        cost_(Vector::Zero(p.size())),
        reduced_(-start.multipliers),
        basis_(first_basis(start)),
        pivoting_(p, basis_) {
    cost_.head(p.n()) = p.q;
  }

  // Throws `Halt` at one of the monitor's limits.
  Status run() {
    begin_iteration();
    const Status status = solve();
    report();
    return status;
  }

 private:
  Status solve() {
    if (!push_dual() || !push_primal()) return Status::stalled;
    for (const double level : kSimplexLevels) {
      if (const auto ending = simplex(level))
        return incumbent_.solved() && *ending == Status::stalled ? settle() : *ending;
      if (accepts_vertex()) return Status::solved;
    }
    return settle();
  }

  Status settle() const { return has_nearly_exact_ ? Status::solved : Status::stalled; }

  // Of a variable's distance from its bound and its multiplier, the relatively smaller is zeroed.
  Basis first_basis(const Point& start) {
    Vector values;
    p_.evaluate(start.x.data(), values);
    values = values.cwiseMax(p_.lower).cwiseMin(p_.upper);
    Array distance(p_.size());
    for (Index k = 0; k < p_.size(); ++k)
      distance[k] = std::min(values[k] - p_.lower[k], p_.upper[k] - values[k]);
    std::vector<int> inside;
    for (int k = 0; k < p_.size(); ++k) {
      const double bound = p_.active_bound(k, -reduced_[k]);
      if (reduced_[k] != 0 && std::abs(values[k] - bound) <= std::abs(reduced_[k]))
        values[k] = bound;
      else if (reduced_[k] = 0; distance[k] > 0)
        inside.push_back(k);
    }
    return {p_, std::move(values), inside, incumbent_.monitor()};
  }

  void begin_iteration() {
    if (!incumbent_.monitor().proceed()) throw Halt{};
  }

  void report() {
    if (incumbent_.monitor().observed())
      incumbent_.report("crossover", scaling_.unscale({basis_.values.head(p_.n()), -reduced_}));
  }

  // Call it before each pivot. Returns false if the work is spent.
  bool goes_on(bool recomputes_values) {
    incumbent_.monitor().checkpoint();
    if (basis_.is_stale()) {
      report();
      begin_iteration();
      basis_.refactor();
      if (recomputes_values) basis_.solve_values();
    }
    return basis_.work() <= most_work_ && all_finite(basis_.values);
  }

  bool push_dual() {
    const double tolerance = kSimplexLevels[0] * std::min(1.0, largest(reduced_));
    for (int k = static_cast<int>(p_.size()) - 1; k >= 0; --k) {
      if (basis_.position(k) < 0 || reduced_[k] == 0) continue;
      if (!goes_on(false)) return false;
      if (basis_.position(k) >= 0) pivoting_.move_dual(k, reduced_, tolerance);
    }
    return true;
  }

  // A free variable enters the basis. If nothing blocks it, the LP has no vertex, and it goes to 0.
  bool push_primal() {
    const PrimalTolerance tolerance = PrimalTolerance::of(basis_, kSimplexLevels[0]);
    for (int k = 0; k < p_.size(); ++k) {
      const double value = basis_.values[k], below = value - p_.lower[k],
                   above = p_.upper[k] - value;
      if (basis_.position(k) >= 0 || below == 0 || above == 0) continue;
      if (!goes_on(false)) return false;
      const double bound = below < above ? p_.lower[k] : p_.upper[k];
      const double direction = p_.is_free(k) ? (value > 0 ? -1 : 1) : bound > value ? 1 : -1;
      if (!p_.is_free(k))
        pivoting_.move_primal(k, direction, bound, tolerance);
      else if (!pivoting_.move_primal(k, direction, direction * kInfinity, tolerance) &&
               !pivoting_.move_primal(k, -direction, -direction * kInfinity, tolerance))
        pivoting_.move_primal(k, direction, 0, tolerance);
    }
    return true;
  }

  // The cost of phase 1, which is the sum of the violations. Returns whether there are any.
  bool price_violations(const PrimalTolerance& tolerance, Vector& cost) const {
    cost.setZero(p_.size());
    bool is_violated = false;
    for (const int k : basis_.basic()) {
      const double value = basis_.values[k];
      cost[k] = (value - p_.upper[k] > tolerance.at(p_.upper[k])) -
                (p_.lower[k] - value > tolerance.at(p_.lower[k]));
      is_violated |= cost[k] != 0;
    }
    return is_violated;
  }

  // Dantzig's rule. Returns -1 if the basis is optimal.
  int choose_entering(double level) const {
    const double noise = std::max(4 * kEpsilon, 1e-3 * level) * largest(reduced_.tail(p_.m()));
    int best = -1;
    double steepest = 0;
    for (int k = 0; k < p_.size(); ++k) {
      const double slope = std::abs(reduced_[k]);
      if (slope <= steepest || slope <= level * terms_[k] + noise ||
          basis_.values[k] == p_.active_bound(k, -reduced_[k]))
        continue;
      best = k;
      steepest = slope;
    }
    return best;
  }

  // Returns nullopt at an optimal basis.
  std::optional<Status> simplex(double level) {
    Vector violations;
    bool is_fresh = false;  // whether nothing has moved since the factors and values were computed
    basis_.solve_values();
    for (Index pivots = 0; pivots < kSparePivots + kPivotsPerVariable * p_.size() && goes_on(true);
         ++pivots) {
      const PrimalTolerance tolerance = PrimalTolerance::of(basis_, level);
      const bool is_violated = price_violations(tolerance, violations);
      basis_.reduced_costs(is_violated ? violations : cost_, is_fresh ? 2 : 0, reduced_, terms_);
      const int k = choose_entering(level);
      const double direction = k >= 0 && reduced_[k] > 0 ? -1 : 1;
      if (k >= 0 && pivoting_.move_primal(k, direction, p_.active_bound(k, direction), tolerance)) {
        is_fresh = false;
      } else if (!std::exchange(is_fresh, true)) {
        basis_.refactor();
        basis_.solve_values();
      } else if (k < 0 && !is_violated) {
        return std::nullopt;
      } else {
        return k < 0 && proves_infeasible(violations - reduced_) ? Status::primal_infeasible
                                                                 : Status::stalled;
      }
    }
    return Status::stalled;
  }

  bool proves_infeasible(const Vector& multipliers) {
    return !incumbent_.solved() &&
           incumbent_.accept_noisy_infeasible(multipliers, 1, &scaling_.unit);
  }

  bool accepts_vertex() {
    const Index n = p_.n();
    Point vertex{basis_.values.head(n), -reduced_};
    const double noise = kEpsilon * largest(reduced_.tail(p_.m()));
    for (Index k = 0; k < p_.size(); ++k) {
      double& w = vertex.multipliers[k];
      if (basis_.values[k] != p_.active_bound(k, w) ||
          (k < n && std::abs(w) <= kEpsilon * terms_[k]) || std::abs(w) <= 1e-3 * noise)
        w = 0;
    }
    Point rounded = vertex;
    const double near = kDegenerateValue * largest(vertex.x);
    for (Index j = 0; j < n; ++j)
      for (const double exact : {0.0, p_.lower[j], p_.upper[j]})
        if (basis_.position(j) >= 0 && std::abs(vertex.x[j] - exact) <= near) rounded.x[j] = exact;
    BackwardError error(p_);
    for (const Point* point : {&rounded, &vertex}) {
      const double ratio =
          incumbent_.tolerance().invariant ? error.measure(*point, true) : kInfinity;
      if (incumbent_.accept(scaling_.unscale(*point), ratio)) return true;
      has_nearly_exact_ |= incumbent_.error_ratio() <= kVertexErrorRatio;
    }
    return false;
  }

  const Problem& p_;
  const Scaling& scaling_;
  QpIncumbent& incumbent_;
  const double most_work_;
  Vector cost_, reduced_, terms_;
  Basis basis_;
  Pivoting pivoting_;
  bool has_nearly_exact_ = false;
};

}  // namespace

std::optional<Status> cross_over(const Problem& scaled, const Scaling& scaling, const Point& start,
                                 QpIncumbent& incumbent, double most_work) {
  assert(scaled.P->nonzeros() == 0 && !scaled.A->is_operator());
  try {
    return Crossover(scaled, scaling, scaling.scale(start), incumbent, most_work).run();
  } catch (const Halt&) {
    if (!incumbent.monitor().ending()) throw;
  }
  return std::nullopt;
}

std::optional<Status> cross_over(const Point& start, QpIncumbent& incumbent) {
  const Scaling scaling = Scaling::equilibrate(incumbent.problem(), incumbent.monitor());
  return cross_over(scaling.scale(incumbent.problem()), scaling, start, incumbent, kInfinity);
}

}  // namespace lagrangian
