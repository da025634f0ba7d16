#include "qp/transform/presolve/postsolve.hpp"

namespace lagrangian {
namespace {

// A multiplier this small beside the terms of its equation is zero. With the wrong sign it would
// name a bound that the variable is far from.
constexpr double kCancelledMultiplier = 1e-13;

struct SizedSum {
  double value = 0, terms = 0;

  void add(double term) {
    value += term;
    terms += std::abs(term);
  }
  double unless_cancelled(double level) const {
    return std::abs(value) <= level * terms ? 0 : value;
  }
};

class Undo {
 public:
  Undo(const std::vector<Nonzero>& terms, Point& point, bool is_certificate)
      : terms_(terms), x_(point.x), w_(point.multipliers), is_certificate_(is_certificate) {}

  void operator()(const FixedColumn& s) {
    x_[s.column] = datum(s.value);
    SizedSum gradient = sum(s.cost, s.rows, w_);
    for (Index p = s.curvature.first; p < s.curvature.end; ++p)
      gradient.add(terms_[p].value * x_[terms_[p].line]);
    w_[s.column] = -gradient.unless_cancelled(kCancelledMultiplier);
  }

  void operator()(const MovedBounds& s) {
    if (!s.tightened.holds(w_[s.line])) return;
    const double multiplier = std::exchange(w_[s.line], 0.0);
    w_[s.source] = multiplier / s.ratio;
    if (s.row >= 0) w_[s.row] += multiplier / s.coefficient;
  }

  // The least multiplier of the row that gives each column's the sign of the bound that it is on.
  void operator()(const ForcingRow& s) {
    double size = 0;
    for (Index p = s.columns.first; p < s.columns.end; ++p)
      size = std::max(size, s.sign * w_[terms_[p].line] / terms_[p].value);
    w_[s.row] = s.sign * size;
    for (Index p = s.columns.first; p < s.columns.end; ++p) {
      double& z = w_[terms_[p].line];
      const double rest = z - terms_[p].value * w_[s.row];
      z = std::abs(rest) <= kRounding * std::abs(z) ? 0 : rest;
    }
  }

  void operator()(const Substitution& s) {
    x_[s.column] = -sum(-s.bound, s.columns, x_).unless_cancelled(kEpsilon) / s.pivot;
    w_[s.row] = -sum(s.cost, s.rows, w_).unless_cancelled(kRounding) / s.pivot;
    w_[s.column] = 0;
  }

  void operator()(const SlackColumn& s) {
    w_[s.column] = -s.pivot * w_[s.row];
    w_[s.row] -= datum(s.cost) / s.pivot;
    const SizedSum rest = sum(0, s.columns, x_);
    const Interval allowed = datum(s.row_bounds) + Interval{-rest.value, -rest.value};
    place(s.column, allowed.over(s.pivot), s.bounds, rest.terms / std::abs(s.pivot));
  }

  void operator()(const MergedColumns& s) {
    const double total = x_[s.kept];
    w_[s.merged] = s.ratio * w_[s.kept];
    const Interval allowed = datum(s.kept_bounds).times(-1) + Interval{total, total};
    place(s.merged, allowed.over(s.ratio), s.merged_bounds, std::abs(total / s.ratio));
    const double rest = total - s.ratio * x_[s.merged];
    place(s.kept, {rest, rest}, s.kept_bounds, std::abs(total));
  }

 private:
  double datum(double v) const { return is_certificate_ && std::isfinite(v) ? 0 : v; }
  Interval datum(Interval v) const { return {datum(v.lower), datum(v.upper)}; }

  SizedSum sum(double first, NonzeroRange range, const Vector& v) const {
    SizedSum total;
    total.add(datum(first));
    for (Index p = range.first; p < range.end; ++p) total.add(terms_[p].value * v[terms_[p].line]);
    return total;
  }

  // Gives a variable the value nearest zero in both intervals, or the bound that its multiplier
  // names if that is within the rounding of numbers of this `size`.
  void place(int column, Interval allowed, Interval own, double size) {
    const Interval bounds = datum(own);
    const double value = bounds.nearest(allowed.nearest(0)), named = bounds.side(w_[column]);
    const bool is_named =
        w_[column] != 0 && std::abs(value - named) <= kRounding * (size + std::abs(value));
    x_[column] = is_named ? named : value;
  }

  const std::vector<Nonzero>& terms_;
  Vector &x_, &w_;
  const bool is_certificate_;
};

}  // namespace

void Postsolve::undo(Point& point, bool is_certificate) const {
  Undo visitor(terms, point, is_certificate);
  for (auto step = steps.rbegin(); step != steps.rend(); ++step) std::visit(visitor, *step);
}

}  // namespace lagrangian
