#include "qp/transform/widening.hpp"

#include "core/compensated.hpp"

namespace lagrangian {
namespace {

// Model files keep twelve digits, and tables of fractions ten decimal places.
constexpr double kTwelveDigits = 1e-12, kTenPlaces = 2e-10;

// How far a bound may be from what was meant. `coefficient` is the largest in its row.
double uncertainty(double bound, double coefficient) {
  const double size = std::abs(bound);
  // So small a bound may be all that is left of a difference that should be zero.
  if (size <= kTwelveDigits * coefficient) return 2 * size;
  return kTwelveDigits * size + kTenPlaces * std::min(size, coefficient);
}

}  // namespace

bool widen_if_rounding(const Problem& p, const Vector& w, Box& widened) {
  Vector room = Vector::Zero(p.size());
  CompensatedSum support;
  for (Index k = 0; k < p.size(); ++k) {
    if (w[k] == 0) continue;
    double coefficient = 0;
    if (k >= p.n() && !p.A->is_operator())
      p.A->for_each_in_row(
          k - p.n(), [&](Index, double v) { coefficient = std::max(coefficient, std::abs(v)); });
    room[k] = uncertainty(p.active_bound(k, w[k]), coefficient > 0 ? coefficient : 1);
    support.add_product(w[k], p.active_bound(k, w[k]));
  }
  const double fraction = -support.value() / room.dot(w.cwiseAbs());
  if (!(fraction <= 1)) return false;
  for (Index k = 0; k < p.size(); ++k) {
    const double move = 2 * fraction * room[k];
    if (w[k] > 0) widened.upper[k] = std::max(widened.upper[k], p.upper[k] + move);
    if (w[k] < 0) widened.lower[k] = std::min(widened.lower[k], p.lower[k] - move);
  }
  return true;
}

}  // namespace lagrangian
