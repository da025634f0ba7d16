// Presolve's rules for one row (Brearley, Mitra and Williams 1975; Andersen and Andersen 1995).
#include "qp/transform/presolve/model.hpp"

namespace lagrangian {
namespace {

// Earlier reductions may have left this many times the rounding of one comparison.
constexpr double kAccumulatedRounding = 100;
// A row forces a column only if the column's range moves it by this many times its rounding.
constexpr double kForcedRange = 1e6;
// Beyond this ratio of its coefficients, a doubleton equation is solved for the larger one's
// column.
constexpr double kDoubletonRatio = 1e3;

void reduce_singleton(PresolveModel& model, int row) {
  Nonzero only{};
  model.A.for_each(row, [&](int column, double a) { only = {column, a}; });
  const Interval implied = model.bounds[row].over(only.value);
  if (implied.lower == kInfinity || implied.upper == -kInfinity) return;
  model.drop(row);
  model.record(MovedBounds{only.line, row, only.value, model.tighten(only.line, implied)});
}

// The row's extreme activity is at its bound of this sign.
bool reduce_forcing(PresolveModel& model, int row, double sign, double rounding) {
  const bool is_clear = model.A.all_of(row, [&](int column, double a) {
    const double range = model.bounds[column].upper - model.bounds[column].lower;
    return range == 0 || std::abs(a) * range > kForcedRange * rounding;
  });
  if (!is_clear) return false;
  model.record(ForcingRow{row, sign, model.save(row)});
  std::vector<Nonzero> fixed;
  model.A.for_each(row, [&](int column, double a) {
    fixed.push_back({column, model.bounds[column].side(-sign * a)});
  });
  model.drop(row);
  for (const Nonzero& column : fixed) model.fix_column(column.line, column.value);
  return true;
}

// One column's bounds pass to the other, which leaves it free to be substituted.
void reduce_doubleton(PresolveModel& model, int row) {
  Nonzero gone{-1, 0}, kept{-1, 0};
  model.A.for_each(row, [&](int column, double a) { kept = std::exchange(gone, {column, a}); });
  const double ratio = std::abs(gone.value / kept.value);
  const bool is_even = ratio < kDoubletonRatio && 1 / ratio < kDoubletonRatio;
  if (is_even ? model.A.count(gone.line) > model.A.count(kept.line) : ratio < 1)
    std::swap(gone, kept);
  if (is_even && model.is_curved(gone.line)) std::swap(gone, kept);
  if (model.is_curved(gone.line)) return;
  const double bound = model.bounds[row].lower;
  const Interval implied =
      (model.bounds[gone.line].times(-gone.value) + Interval{bound, bound}).over(kept.value);
  if (implied.lower == kInfinity || implied.upper == -kInfinity) return;
  model.record(MovedBounds{kept.line, gone.line, -kept.value / gone.value,
                           model.tighten(kept.line, implied), row, kept.value});
  model.substitute(row, gone.line, gone.value);
}

}  // namespace

void reduce_row(PresolveModel& model, int row) {
  const Activity activity = model.activity(row);
  const Interval bounds = model.bounds[row];
  Interval needed = bounds;
  for (const double sign : {-1.0, 1.0}) {
    const double bound = bounds.side(sign);
    if (std::isinf(bound)) continue;
    const Extreme &nearest = activity.side(-sign), &farthest = activity.side(sign);
    const double violation = sign * (nearest.finite - bound),
                 rounding = model.rounding(row, bound, nearest.terms);
    if (nearest.infinite == 0 && violation > kAccumulatedRounding * rounding)
      return model.refute({{row, sign}});
    if (nearest.infinite == 0 && violation >= -rounding / 8 && model.A.count(row) != 1 &&
        reduce_forcing(model, row, sign, rounding))
      return;
    if (farthest.infinite == 0 && sign * (farthest.finite - bound) <= 0)
      (sign > 0 ? needed.upper : needed.lower) = sign * kInfinity;
  }
  if (needed.lower == -kInfinity && needed.upper == kInfinity) return model.drop(row);
  if (model.A.count(row) == 1) return reduce_singleton(model, row);
  if (model.is_equality(row))
    return model.A.count(row) == 2 ? reduce_doubleton(model, row) : void();
  if (needed.lower != bounds.lower || needed.upper != bounds.upper) model.set_bounds(row, needed);
}

}  // namespace lagrangian
