#include "qp/active_set/active_set.hpp"

namespace lagrangian {
namespace {

// A bound enters once it is violated by this share of the tolerance. The method is exact, so a
// further step is cheap, and a violation times its multiplier would show in the duality gap.
constexpr double kViolationShare = 1e-2;
// Times the verdict may refuse a finished working set: with P definite, and with proximal steps.
constexpr int kRefinements = 3, kProximalSteps = 60;
// Steps for each variable and bound, beyond which the method is taken to cycle.
constexpr Index kStepsPerConstraint = 10;

}  // namespace

DualActiveSet::DualActiveSet(const Problem& p, Monitor& monitor)
    : metric_(p, monitor),
      set_(p.n()),
      is_member_(p.size(), 0),
      point_(Point::zero(p)),
      target_(p.n() + 1),
      change_(p.n() + 1) {}

std::optional<Status> DualActiveSet::run(Judge& judge, const Point* start, bool test_start) {
  if (!metric_.is_usable()) return Status::stalled;
  p_ = &judge.problem();
  tolerance_ = judge.tolerance();
  if (start && test_start && is_optimal(judge, *start)) return Status::solved;
  failures_ = 0;
  point_.x = start ? start->x : Vector::Zero(p_->n());
  centre_on(point_.x);
  choose_working_set(start, judge.monitor());
  for (Index steps = 0; judge.monitor().proceed(); ++steps) {
    std::optional<Status> outcome;
    const Step result = step();
    if (result == Step::optimal) outcome = conclude(judge);
    if (result == Step::infeasible)
      outcome = proves_infeasible(judge) ? Status::primal_infeasible : Status::stalled;
    if (!outcome && steps > 100 + kStepsPerConstraint * p_->size()) outcome = Status::stalled;
    if (judge.monitor().observed()) judge.report("active_set", current_point());
    if (outcome && outcome != Status::stalled) return outcome;
    if (outcome) break;
  }
  worn_ = true;
  judge.offer(current_point(), std::numeric_limits<double>::max());
  if (judge.monitor().ending()) return std::nullopt;
  return Status::stalled;
}

// Tiny units must not make the test easier, as in `Review`.
bool DualActiveSet::is_optimal(Judge& judge, const Point& start) const {
  const double cost = std::max(largest(p_->q), p_->P->largest_entry());
  const double unit = std::min({1.0, cost, p_->A->nonzeros() ? p_->A->largest_entry() : 1});
  return assess(*p_, start, {unit * tolerance_.absolute, tolerance_.relative}).solved() && judge.accept(start);
}

void DualActiveSet::forget_working_set() {
  for (Index k = 0; k < set_.size(); ++k) is_member_[set_[k].index] = 0;
  set_.clear();
  worn_ = false;
}

void DualActiveSet::choose_working_set(const Point* start, Monitor& monitor) {
  const auto side_of = [&](Index k) {
    const double w = start ? p_->admissible(k, start->multipliers[k]) : 0;
    return (w > 0) - (w < 0);
  };
  if (!start || set_.is_singular() || worn_) forget_working_set();
  for (Index position = set_.size() - 1; position >= 0; --position) {
    auto& member = set_[position];
    const bool equality = p_->is_equality(member.index);
    member.side = equality ? 0 : side_of(member.index);
    member.multiplier = start->multipliers[member.index];
    if (!equality && member.side == 0) remove(position);
  }
  for (const bool equalities : {true, false}) {
    for (Index k = 0; k < p_->size() && (equalities || start); ++k) {
      if (is_member_[k] || p_->is_equality(k) != equalities || !(equalities || side_of(k))) continue;
      if (set_.size() % 32 == 31) monitor.checkpoint();
      add(k, equalities ? 0 : side_of(k), equalities ? 0 : start->multipliers[k]);
      if (set_.is_singular()) remove(set_.size() - 1);  // It comes back if it is violated.
    }
  }
}

void DualActiveSet::add(Index k, int side, double multiplier) {
  set_.add({static_cast<int>(k), side, multiplier, metric_.direction(k)}, metric_);
  is_member_[k] = 1;
}

void DualActiveSet::remove(Index position) {
  is_member_[set_[position].index] = 0;
  set_.remove(position);
}

double DualActiveSet::bound(const WorkingSet::Member& member) const {
  return member.side > 0 ? p_->upper[member.index] : p_->lower[member.index];
}

void DualActiveSet::centre_on(const Vector& x) {
  unconstrained_ = -p_->q;
  if (!metric_.is_definite()) {
    centre_ = x;
    unconstrained_ += metric_.proximal().cwiseProduct(x);
  }
  metric_.solve(unconstrained_.data());
}

DualActiveSet::Step DualActiveSet::step() {
  const Index size = set_.size();
  if (set_.is_singular()) {
    // The dual objective rises without limit along this line, unless a multiplier changes sign.
    set_.null_combination(change_.data());
    change_.head(size) *= entering_side_;
    return drop_blocking(kInfinity) ? Step::moved : Step::infeasible;
  }
  for (Index k = 0; k < size; ++k)
    target_[k] = metric_.normal_dot(set_[k].index, unconstrained_.data()) - bound(set_[k]);
  set_.solve(target_.data());
  for (Index k = 0; k < size; ++k) change_[k] = target_[k] - set_[k].multiplier;
  if (drop_blocking(1)) return Step::moved;
  point_.x = unconstrained_;
  for (Index k = 0; k < size; ++k) set_[k].multiplier = target_[k];
  move_x(target_);
  return add_most_violated() ? Step::moved : Step::optimal;
}

// Moves the multipliers along `change_` to where the first reaches zero, if that is within `longest`.
bool DualActiveSet::drop_blocking(double longest) {
  Index blocking = -1;
  for (Index k = 0; k < set_.size(); ++k) {
    const double fall = -set_[k].side * change_[k], room = set_[k].side * set_[k].multiplier;
    if (fall > 0 && room < longest * fall) {
      longest = std::max(room, 0.0) / fall;
      blocking = k;
    }
  }
  if (blocking < 0) return false;
  for (Index k = 0; k < set_.size(); ++k) set_[k].multiplier += longest * change_[k];
  remove(blocking);
  return true;
}

// x -= H⁻¹C' multipliers
void DualActiveSet::move_x(const Vector& multipliers) {
  for (Index k = 0; k < set_.size(); ++k)
    point_.x -= multipliers[k] * ConstVectorView(set_[k].direction, p_->n());
}

bool DualActiveSet::add_most_violated() {
  p_->evaluate(point_.x.data(), values_);
  const auto violation = (p_->lower - values_).cwiseMax(values_ - p_->upper).array();
  const auto allowed = kViolationShare * tolerance_.absolute + (kViolationShare * tolerance_.relative + 16 * kEpsilon) * values_.array().abs();
  scores_ = (violation - allowed).max(0.0) * metric_.inverse_length().array();
  for (Index k = 0; k < set_.size(); ++k) scores_[set_[k].index] = 0;
  const double worst = scores_.maxCoeff();
  if (!(worst > 0)) return false;
  const Index k = std::find(scores_.begin(), scores_.end(), worst) - scores_.begin();
  entering_side_ = values_[k] > p_->upper[k] ? 1 : -1;
  add(k, p_->is_equality(k) ? 0 : entering_side_, 0);
  return true;
}

const Point& DualActiveSet::current_point() {
  point_.multipliers.setZero();
  for (Index k = 0; k < set_.size(); ++k) {
    const auto& member = set_[k];
    if (member.side * member.multiplier >= 0) point_.multipliers[member.index] = member.multiplier;
  }
  return point_;
}

std::optional<Status> DualActiveSet::conclude(Judge& judge) {
  const Index n = p_->n();
  const auto accepted = [&] {
    for (Index k = 0; k < set_.size(); ++k)
      if (set_[k].index < n) point_.x[set_[k].index] = bound(set_[k]);
    return judge.accept(current_point());
  };
  if (metric_.is_definite()) {
    for (int k = 0; k < kRefinements; ++k, refine())
      if (accepted()) return Status::solved;
    return Status::stalled;
  }
  refine();
  // A short proximal step shows that the point is optimal in any units, which the verdict may not.
  const double pull = largest(metric_.proximal().cwiseProduct(point_.x - centre_));
  const double cost = std::max(largest(p_->q), p_->P->largest_entry() * largest(point_.x));
  if (pull <= std::max(tolerance_.absolute, tolerance_.relative) * cost || cost == 0)
    if (accepted()) return Status::solved;
  if (++failures_ > kProximalSteps) return Status::stalled;
  centre_on(point_.x);
  return std::nullopt;
}

// One step of iterative refinement on the working set's KKT system.
void DualActiveSet::refine() {
  const Index n = p_->n();
  worn_ |= metric_.is_definite();
  const Vector& w = current_point().multipliers;
  gradient_.resize(n);
  p_->A->transposed_times(w.data() + n, gradient_.data());
  p_->P->times(point_.x.data(), values_.data());
  gradient_ += values_.head(n) + p_->q + w.head(n);
  if (!metric_.is_definite()) gradient_ += metric_.proximal().cwiseProduct(point_.x - centre_);
  metric_.solve(gradient_.data());
  point_.x -= gradient_;
  for (Index k = 0; k < set_.size(); ++k)
    change_[k] = metric_.normal_dot(set_[k].index, point_.x.data()) - bound(set_[k]);
  set_.solve(change_.data());
  for (Index k = 0; k < set_.size(); ++k) set_[k].multiplier = w[set_[k].index] + change_[k];
  move_x(change_);
}

bool DualActiveSet::proves_infeasible(Judge& judge) {
  Vector candidate = Vector::Zero(p_->size());
  for (Index k = 0; k < set_.size(); ++k) candidate[set_[k].index] = change_[k];
  return judge.accept_infeasible(candidate);
}

}  // namespace lagrangian
