// Presolve's rules for one column (Andersen and Andersen 1995; for a quadratic objective, Gould and
// Toint 2004; for substitution, Achterberg, Bixby, Gu, Rothberg and Weninger 2020).
#include "qp/transform/presolve/model.hpp"

namespace lagrangian {
namespace {

// A pivot must be this fraction of the largest entry in its row, or in its column.
constexpr double kLeastSubstitutionPivot = 0.01;
// A column's own term can be taken out of an activity unless it is this many times the others.
constexpr double kMostOwnTerm = 1e4;

// Whether no row stops the column from moving in this direction.
bool is_unlocked(const PresolveModel& model, int column, double sign) {
  return model.A.all_of(
      column, [&](int row, double a) { return std::isinf(model.bounds[row].side(sign * a)); });
}

// Whether the row, with these bounds, keeps the column within its own bound of this sign.
bool implies_bound(PresolveModel& model, Nonzero row, Interval row_bounds, int column,
                   double sign) {
  const double direction = sign * row.value, limit = row_bounds.side(direction);
  if (std::isinf(limit)) return false;
  const Extreme& extreme = model.activity(row.line).side(-direction);
  const double own = row.value * model.bounds[column].side(-sign),
               own_finite = std::isinf(own) ? 0 : own;
  if (extreme.infinite > std::isinf(own)) return false;
  const double others = extreme.terms - std::abs(own_finite) + std::abs(limit);
  if (others > 0 && std::abs(own_finite) > kMostOwnTerm * others) return false;
  const double implied = (limit - (extreme.finite - own_finite)) / row.value;
  return sign * (implied - model.bounds[column].side(sign)) <=
         kEpsilon * others / std::abs(row.value);
}

template <class IsImplied>
bool is_implied_free(const PresolveModel& model, int column, IsImplied is_implied) {
  const Interval bounds = model.bounds[column];
  return (bounds.lower == -kInfinity || is_implied(-1.0)) &&
         (bounds.upper == kInfinity || is_implied(1.0));
}

void reduce_curved(PresolveModel& model, int column) {
  double curvature = 0;
  bool is_alone = true;
  model.P().for_each_in_row(column, [&](Index k, double v) {
    k == column ? void(curvature = v) : void(is_alone &= model.is_removed(static_cast<int>(k)));
  });
  if (!is_alone || !(curvature > 0)) return;
  const double value = model.bounds[column].nearest(-model.cost[column] / curvature);
  if (std::isfinite(value)) model.fix_column(column, value);
}

// A column that no row stops from lowering its cost goes to its bound. One without a cost goes
// there only if that is the bound nearer to zero, which spares x needlessly large entries.
bool fix_if_dominated(PresolveModel& model, int column) {
  const double cost = model.cost[column];
  for (const double sign : {-1.0, 1.0}) {
    const double bound = model.bounds[column].side(sign);
    if (std::isinf(bound) || (cost == 0 ? sign * bound > 0 : sign * cost > 0)) continue;
    if (!is_unlocked(model, column, sign)) continue;
    model.fix_column(column, bound);
    return true;
  }
  if (cost != 0 || model.A.count(column) > 0) return false;
  model.fix_column(column, 0);
  return true;
}

void absorb_slack(PresolveModel& model, Nonzero row, int column) {
  const Interval old = model.bounds[row.line], own = model.bounds[column];
  const double cost = model.cost[column];
  model.record(
      SlackColumn{row.line, column, row.value, cost, old, own, model.save(row.line, column)});
  model.drop(column);
  model.subtract_from_cost(row.line, cost / row.value);
  model.set_bounds(row.line, old + own.times(-row.value));
}

void reduce_singleton_column(PresolveModel& model, int column) {
  Nonzero row{};
  model.A.for_each(column, [&](int line, double a) { row = {line, a}; });
  const double cost = model.cost[column];
  if (cost == 0)
    return model.spend(model.A.count(row.line)) ? absorb_slack(model, row, column) : void();
  // If the column were free, its cost would set the row's multiplier, and so hold the row at a
  // bound.
  const double bound = model.bounds[row.line].side(-cost * row.value);
  if (std::isinf(bound)) return;
  const auto is_implied = [&](double sign) {
    return implies_bound(model, row, {bound, bound}, column, sign);
  };
  if (!is_implied_free(model, column, is_implied)) return;
  model.bounds[row.line] = {bound, bound};
  model.substitute(row.line, column, row.value);
}

bool is_stable_pivot(const PresolveModel& model, Nonzero row, int column) {
  const auto is_small = [&](int, double a) {
    return kLeastSubstitutionPivot * std::abs(a) <= std::abs(row.value);
  };
  return model.A.all_of(column, is_small) || model.A.all_of(row.line, is_small);
}

}  // namespace

void reduce_column(PresolveModel& model, int column) {
  if (model.is_equality(column)) return model.fix_column(column, model.bounds[column].lower);
  if (model.is_curved(column))
    return model.A.count(column) == 0 ? reduce_curved(model, column) : void();
  if (fix_if_dominated(model, column)) return;
  if (model.A.count(column) == 1) reduce_singleton_column(model, column);
}

void substitute_if_free(PresolveModel& model, int column) {
  const Index height = model.A.count(column);
  if (height < 2 || model.is_curved(column)) return;
  Nonzero best{-1, 0};
  model.A.for_each(column, [&](int row, double a) {
    const Index width = model.A.count(row);
    if (!model.is_equality(row) || (width - 1) * (height - 1) > width + height - 1) return;
    if (best.line >= 0 && width >= model.A.count(best.line)) return;
    best = {row, a};
  });
  if (best.line < 0) return;
  const auto is_implied = [&](double sign) {
    return !model.A.all_of(column, [&](int row, double a) {
      return !implies_bound(model, {row, a}, model.bounds[row], column, sign);
    });
  };
  if (is_implied_free(model, column, is_implied) && is_stable_pivot(model, best, column))
    model.substitute(best.line, column, best.value);
}

}  // namespace lagrangian
