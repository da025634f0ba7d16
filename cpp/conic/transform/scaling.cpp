#include "conic/transform/scaling.hpp"

namespace lagrangian {
namespace {

// An inequality whose scaled b is above this is far from the solution. It is divided by its b,
// which would otherwise dominate every least-squares problem.
constexpr double kDistantBound = 1e3;
// An offset below this fraction of the nearest bound may be rounding error.
constexpr double kLeastOffset = 1e-12;

struct PartSizes {
  double offset = 0;           // the largest that x must match
  double nearest = kInfinity;  // among the bounds that the origin meets
  double cost = 0, curvature = 0;

  // A distant bound says nothing of the solution's size, unless it is the only guide.
  double length() const {
    const double guide = cost > 0 && curvature > 0 ? std::min(nearest, cost / curvature) : nearest;
    return positive_or_one(guide == kInfinity || offset > kLeastOffset * guide ? offset : guide);
  }
  double force() const { return positive_or_one(std::max(cost, curvature * length())); }
  static double positive_or_one(double size) { return size > 0 ? size : 1; }
};

std::vector<PartSizes> measure_parts(const ConicProblem& p, const ConicUnits& units) {
  std::vector<PartSizes> parts(units.parts);
  for (Index i = 0; i < p.m(); ++i) {
    PartSizes& part = parts[units.row_part[i]];
    const double offset = units.row[i] * p.b[i];
    if (i >= p.equations && i < p.linear && offset > 0)
      part.nearest = std::min(part.nearest, offset);
    else
      part.offset = std::max(part.offset, std::abs(offset));
  }
  const Vector diagonal = p.P->diagonal();
  for (Index j = 0; j < p.n(); ++j) {
    PartSizes& part = parts[units.column_part[j]];
    part.cost = std::max(part.cost, units.column[j] * std::abs(p.q[j]));
    part.curvature = std::max(part.curvature, units.column[j] * units.column[j] * diagonal[j]);
  }
  return parts;
}

}  // namespace

ConicScaling::ConicScaling(const ConicProblem& original, const ConicUnits& units)
    : x_unit_(original.n()), y_unit_(original.m()) {
  std::vector<std::pair<double, double>> sizes;
  for (const PartSizes& part : measure_parts(original, units))
    sizes.emplace_back(part.length(), part.force());
  problem = original;
  Vector curvature_unit(original.n()), row = units.row;
  for (Index j = 0; j < original.n(); ++j) {
    const auto [length, force] = sizes[units.column_part[j]];
    x_unit_[j] = units.column[j] * length;
    problem.q[j] *= units.column[j] / force;
    curvature_unit[j] = units.column[j] * std::sqrt(length / force);
  }
  for (Index i = 0; i < original.m(); ++i) {
    const auto [length, force] = sizes[units.row_part[i]];
    const double offset = units.row[i] * original.b[i] / length;
    if (i >= original.equations && i < original.linear && offset > kDistantBound) row[i] /= offset;
    y_unit_[i] = row[i] * force;
    problem.b[i] *= row[i] / length;
  }
  problem.P = scaled(original.P, curvature_unit.data(), curvature_unit.data());
  problem.A = scaled(original.A, row.data(), units.column.data());
}

}  // namespace lagrangian
