#include "conic/admm/penalties.hpp"

#include "conic/cones/semidefinite.hpp"

namespace lagrangian {
namespace {

// An equation is always active, so is stiff from the start.
constexpr double kEquationMultiple = 1e3;
// Multiples stay within these factors of 1: those of whole cones, and of a matrix's diagonal.
constexpr double kConeRange = 100;
constexpr double kDiagonalRange = 1e4;
// The level stays within this factor of 1, since the problem has been scaled.
constexpr double kLevelRange = 1e12;
// The most by which one adaptation changes the level, and a multiple.
constexpr double kMostLevelChange = 30, kMostMultipleChange = 3;
// A new factorisation needs this change in the level, or this mean change in the multiples' logs.
constexpr double kLeastLevelChange = 2, kLeastMeanChange = 0.05;
// A diagonal entry counts as at least this fraction of its matrices' mean one.
constexpr double kLeastDiagonal = 0.1;

// Moves `value` half the way, in logarithms, to where it would make `dual` equal to `primal`.
double balanced(double value, double dual, double primal, double most_change, double range) {
  const double change = std::sqrt(dual / primal);
  return std::isnan(change)
             ? value
             : clip(value * clip(change, 1 / most_change, most_change), 1 / range, range);
}

}  // namespace

ConicPenalties::ConicPenalties(const ConicProblem& p)
    : problem_(p), multiples_(Vector::Ones(p.m())) {
  const double cost = p.q.norm(), offset = p.b.norm();
  level_ = cost > 0 && offset > 0 ? clip(cost / offset, 1 / kLevelRange, kLevelRange) : 1;
  multiples_.head(p.equations).setConstant(kEquationMultiple);
  set_values();
}

void ConicPenalties::set_values() {
  values_ = level_ * multiples_;
  roots_ = values_.cwiseSqrt();
}

void ConicPenalties::propose_semidefinite(const Cone& cone, const Vector& s, const Vector& y,
                                          Vector& next) const {
  const Index side = cone.side();
  const auto place = [&](Index i, Index j) { return cone.first + packed_place(i, j); };
  Vector dual(side), primal(side), root(side);
  for (Index j = 0; j < side; ++j) {
    dual[j] = y[place(j, j)] / roots_[place(j, j)];
    primal[j] = s[place(j, j)] * roots_[place(j, j)];
  }
  const double least = kLeastDiagonal * (dual + primal).mean();
  for (Index j = 0; j < side; ++j) {
    root[j] = std::sqrt(balanced(multiples_[place(j, j)], dual[j] + least, primal[j] + least,
                                 kMostMultipleChange, kDiagonalRange));
    next.segment(place(0, j), j + 1) = root[j] * root.head(j + 1);
  }
}

bool ConicPenalties::adapt(const Vector& s, const Vector& y, const Vector& s_change,
                           const Vector& y_change) {
  Vector next = multiples_;
  double moved = 0, count = 0;
  const auto record = [&](Index i) {
    moved += std::abs(std::log(next[i] / multiples_[i])), ++count;
  };
  problem_.for_each_cone([&](const Cone& cone) {
    if (cone.kind == ConeKind::zero) return;
    if (cone.kind == ConeKind::semidefinite) {
      propose_semidefinite(cone, s, y, next);
      for (Index j = 0, side = cone.side(); j < side; ++j) record(cone.first + packed_place(j, j));
      return;
    }
    rows_in(next, cone)
        .setConstant(balanced(multiples_[cone.first], rows_in(y, cone).norm(),
                              values_[cone.first] * rows_in(s, cone).norm(), kMostMultipleChange,
                              kConeRange));
    record(cone.first);
  });
  const double level =
      balanced(level_, y_change.cwiseQuotient(roots_).norm(), s_change.cwiseProduct(roots_).norm(),
               kMostLevelChange, kLevelRange);
  const bool have_moved = moved > kLeastMeanChange * count;
  if (!have_moved && std::max(level / level_, level_ / level) <= kLeastLevelChange) return false;
  if (have_moved) multiples_.swap(next);
  level_ = level;
  set_values();
  return true;
}

}  // namespace lagrangian
