#include "linalg/equilibration.hpp"

#include <cstring>

namespace lagrangian {
namespace {

// Further passes were measured to save no iterations.
constexpr int kGeometricPasses = 12, kRuizPasses = 3;
// Geometric scaling stops when no column's scale changes by this factor in a pass.
constexpr double kConvergedChange = 8;
// Geometric scaling raises entries to at least this fraction of the largest in their row or column,
// since smaller ones may be noise.
constexpr double kNoiseFraction = 1e-6;
// The matrix is not equilibrated if its rows' and columns' ∞-norms are alike and near one, to about
// this factor.
constexpr double kWellScaled = 8;
// The magnitudes of x that need no rescaling.
constexpr Band kModerateSize{1e-2, 1e4};
// Keep a product of two scales, and the scaled bounds, from overflow. The cost's is never squared.
constexpr double kLargestScale = 1e150, kLargestCost = 1e300;

double nearest_power_of_two(double v, double most = kLargestScale) {
  v = clip(v * std::sqrt(2.0), 1 / most, most);
  std::uint64_t bits;
  std::memcpy(&bits, &v, sizeof v);
  bits &= 0x7ff0'0000'0000'0000;
  std::memcpy(&v, &bits, sizeof v);
  return v;
}

// ⌊log₂ v⌋ for a positive v, unless it is subnormal. `std::logb` is several times slower.
Index exponent_of(double v) {
  std::int64_t bits;
  std::memcpy(&bits, &v, sizeof v);
  return (bits >> 52) - 1023;
}

// Whether every nonzero is at least `least`.
bool has_none_below(const Vector& sizes, double least) {
  return std::all_of(sizes.begin(), sizes.end(), [&](double v) { return v >= least || v == 0; });
}

// Whether each row and each column of A is zero, or has an entry of at least `least`. In a dense
// matrix the first few entries of each usually show that.
bool has_no_small_line(const DataMatrix& A, double least, const Vector& ones) {
  const Index n = A.cols();
  Vector most = Vector::Zero(ones.size());
  if (!A.is_dense()) A.update_max_norms(ones.data(), ones.data(), most.data() + n, most.data());
  bool columns_pass = false;
  for (Index i = 0; A.is_dense() && i < A.rows(); ++i) {
    const auto sizes = A.transposed().col(i).cwiseAbs();
    for (Index j = 0; j < n && most[n + i] < least; ++j)
      most[n + i] = std::max(most[n + i], sizes[j]);
    if (columns_pass) continue;
    most.head(n) = most.head(n).cwiseMax(sizes);
    columns_pass = i % 2 && most.head(n).minCoeff() >= least;
  }
  return has_none_below(most, least);
}

bool is_well_scaled(const Vector& curvature, const DataMatrix& A, const Vector& ones) {
  constexpr double kSpread = kWellScaled * kWellScaled;
  const double size = A.largest_entry();
  const double row_norm =
      size * std::sqrt(static_cast<double>(A.nonzeros()) / std::max<Index>(1, A.rows()));
  return size <= kWellScaled && (size == 0 || row_norm >= 1 / kWellScaled) &&
         has_none_below(curvature, largest(curvature) / kSpread) &&
         has_no_small_line(A, size / kSpread, ones);
}

double inverse_geometric_mean(double least, double most) {
  const double mean = std::sqrt(std::max(least, kNoiseFraction * most)) * std::sqrt(most);
  return 1 / clip(mean, 1 / kLargestScale, kLargestScale);
}

// Flags (with 1) the columns of A that hold only noise. A variable in small units has small entries
// in P as well as in A, so a column that is negligible in every row of A but not in P is noise.
Vector noise_columns(const Vector& sqrt_diagonal, const DataMatrix& A) {
  const double max_root = largest(sqrt_diagonal);
  Vector fraction = Vector::Zero(A.cols());
  for (Index i = 0; max_root > 0 && i < A.rows(); ++i) {
    double high = 0;
    A.for_each_in_row(i, [&](Index, double v) { high = std::max(high, std::abs(v)); });
    A.for_each_in_row(
        i, [&](Index j, double v) { fraction[j] = std::max(fraction[j], std::abs(v) / high); });
  }
  return (max_root * fraction.array() < kNoiseFraction * sqrt_diagonal.array()).cast<double>();
}

// Divides each row of A, and then each column, by √(min |a| · max |a|) over its nonzeros. This
// recovers the data's original units, which Ruiz's iteration cannot since it sees only maxima. The
// vector of √P_jj scales with the columns as a row of A does, so it is treated as one more row.
void scale_geometrically(const Vector& curvature, const DataMatrix& A, Vector& factor,
                         Monitor& monitor) {
  const Index n = A.cols();
  const Vector sqrt_diagonal = curvature.cwiseSqrt();
  const Vector noise = noise_columns(sqrt_diagonal, A);
  Vector least(n), most(n);
  const auto scale_row = [&](auto for_each_entry) {
    double low = kInfinity, high = 0;
    for_each_entry([&](Index j, double v) {
      low = std::min(low, std::abs(v) * factor[j]);
      high = std::max(high, std::abs(v) * factor[j]);
    });
    const double row = high > 0 ? inverse_geometric_mean(low, high) : 1;
    for_each_entry([&](Index j, double v) {
      least[j] = std::min(least[j], std::abs(v) * row);
      most[j] = std::max(most[j], std::abs(v) * row);
    });
    return row;
  };
  for (int pass = 1; pass <= kGeometricPasses; ++pass) {
    monitor.checkpoint();
    least.setConstant(kInfinity);
    most.setZero();
    for (Index i = 0; i < A.rows(); ++i)
      factor[n + i] = scale_row([&](auto visit) {
        A.for_each_in_row(i, [&](Index j, double v) {
          if (!noise[j]) visit(j, v);
        });
      });
    scale_row([&](auto visit) {
      for (Index j = 0; j < n; ++j)
        if (sqrt_diagonal[j] > 0) visit(j, sqrt_diagonal[j]);
    });
    double change = 1;
    for (Index j = 0; j < n; ++j) {
      if (most[j] == 0) continue;
      const double before = std::exchange(factor[j], inverse_geometric_mean(least[j], most[j]));
      change = std::max({change, before / factor[j], factor[j] / before});
    }
    if (change < kConvergedChange) break;
  }
}

// Ruiz's iteration: divides each row and column by the square root of its ∞-norm, which tends to 1.
void scale_by_ruiz(const DataMatrix& P, const DataMatrix& A, Equilibration& e, Monitor& monitor) {
  const Index n = A.cols();
  Vector most(e.factor.size());
  const double* factor = e.factor.data();
  for (int pass = 0; pass < kRuizPasses; ++pass) {
    monitor.checkpoint();
    most.setZero();
    P.update_max_norms(factor, factor, most.data(), most.data());
    most *= e.cost;
    A.update_max_norms(factor + n, factor, most.data() + n, most.data());
    most = (most.array() > 0).select(most.cwiseMin(kLargestScale * kLargestScale), 1.0);
    e.factor.array() /= most.array().sqrt();
    if (most.maxCoeff() < 2 && most.minCoeff() > 0.5) break;
  }
}

// E A D is unchanged by D ← tD, E ← E / t, so A does not determine the scale of x. Returns t. It is
// 1 unless every size of x that the data suggest is tiny, or the bounds force x to be huge.
double common_variable_scale(const Vector& curvature, const Vector& q, const Box& bounds,
                             const Vector& factor) {
  const Index n = q.size();
  // |q_j| / P_jj suggests a size for x_j. A cost on a variable with P_jj = 0 acts on the others
  // through the constraints, so max |q| / max P_jj is taken as well.
  const double max_curvature = largest(curvature.cwiseProduct(factor.head(n).cwiseAbs2()));
  double x_size = max_curvature > 0 ? largest(q.cwiseProduct(factor.head(n))) / max_curvature : 0;
  double least_forced = kInfinity, most_forced = 0;
  for (Index k = 0; k < bounds.size(); ++k) {
    const double scale = k < n ? 1 / factor[k] : factor[k];
    for (const double bound : {bounds.lower[k], bounds.upper[k]})
      if (std::isfinite(bound)) x_size = std::max(x_size, scale * std::abs(bound));
    if (k < n && curvature[k] > 0) x_size = std::max(x_size, scale * std::abs(q[k]) / curvature[k]);
    if (const double forced = scale * std::max(bounds.lower[k], -bounds.upper[k]); forced > 0) {
      least_forced = std::min(least_forced, forced);
      most_forced = std::max(most_forced, forced);
    }
  }
  if (x_size > 0 && x_size < kModerateSize.least) return nearest_power_of_two(x_size);
  const double forced = most_forced > 0 ? std::sqrt(least_forced * most_forced) : 0;
  return forced > kModerateSize.most ? nearest_power_of_two(forced / kModerateSize.most) : 1;
}

double cost_factor(const Vector& curvature, const Vector& q, const Vector& factor, Band band) {
  const auto columns = factor.head(q.size()).array();
  const auto sizes = (curvature.array() * columns.square()).max((q.array() * columns).abs());
  const Index count = (sizes > 0).count();
  if (count == 0) return 1;
  Index exponents = 0;
  for (Index j = 0; band.geometric && j < q.size(); ++j)
    if (sizes[j] > 0) exponents += exponent_of(sizes[j]);
  const double size = std::min(
      band.geometric ? std::exp2(1.0 * exponents / count) : sizes.sum() / count, kLargestCost);
  return nearest_power_of_two(clip(size, band.least, band.most) / size, kLargestCost);
}

}  // namespace

Equilibration find_equilibration(const DataMatrix& P, const Vector& q, const DataMatrix& A,
                                 const Box& bounds, Band objective, Monitor& monitor) {
  Equilibration e{Vector::Ones(A.cols() + A.rows())};
  const Vector curvature = P.diagonal().cwiseAbs();
  const bool well_scaled = is_well_scaled(curvature, A, e.factor);
  if (well_scaled)
    objective.most = std::min(objective.most, kWellScaled * kWellScaled);
  else if (!A.is_operator())
    scale_geometrically(curvature, A, e.factor, monitor);
  const double unit = common_variable_scale(curvature, q, bounds, e.factor);
  e.factor.head(A.cols()) *= unit;
  e.factor.tail(A.rows()) /= unit;
  e.cost = cost_factor(curvature, q, e.factor, objective);
  if (well_scaled) return e;
  scale_by_ruiz(P, A, e, monitor);
  e.factor = e.factor.unaryExpr([](double v) { return nearest_power_of_two(v); });
  return e;
}

}  // namespace lagrangian
