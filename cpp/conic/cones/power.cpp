#include "conic/cones/power.hpp"

#include "conic/cones/root.hpp"

namespace lagrangian {
namespace {

// exp(-θ) is lost in rounding beyond this θ, even under a square root.
constexpr double kFlatLogit = 90;

// The positive root x of x² - vx = c, and d log x / d log c.
ValueAndSlope positive_root(double v, double c) {
  const double spread = std::sqrt(v * v + 4 * c);
  const double x = v >= 0 ? (v + spread) / 2 : 2 * c / (spread - v);
  return {x, c / (x * spread)};
}

}  // namespace

// Hien (2015). If the projection's third entry has magnitude r, its first solves x² - v₀x = αr(|v₂|
// - r), and its second likewise. The unknown is the logit θ of r / |v₂|, so that both r and the
// remainder keep their relative accuracy.
Triple project_power(const Triple& v, double alpha, double& root) {
  const double beta = 1 - alpha;
  const auto covers = [&](double x, double y) {
    return x >= 0 && y >= 0 && std::pow(x, alpha) * std::pow(y, beta) >= std::abs(v[2]);
  };
  if (covers(v[0], v[1])) return v;
  if (covers(-v[0] / alpha, -v[1] / beta)) return Triple::Zero();
  const double size = largest(v);
  if (!(std::abs(v[2]) > kEpsilon * kEpsilon * size))
    return {std::max(v[0], 0.0), std::max(v[1], 0.0), 0};
  const double height = std::abs(v[2]) / size;
  Triple projection;
  const auto equation = [&](double theta) {
    const double odds = std::exp(theta), left = 1 / (1 + odds), kept = odds * left;
    const double r = height * kept, product = r * height * left;
    const ValueAndSlope x = positive_root(v[0] / size, alpha * product),
                        y = positive_root(v[1] / size, beta * product);
    projection = {x.value, y.value, r};
    return ValueAndSlope{alpha * std::log(r / x.value) + beta * std::log(r / y.value),
                         left - (left - kept) * (alpha * x.slope + beta * y.slope)};
  };
  root = find_root(-kFlatLogit, kFlatLogit, root, 1e-8, equation);
  const double excess = equation(root).value;
  projection[2] = std::copysign(projection[2] * (excess > 0 ? std::exp(-excess) : 1), v[2]);
  return size * projection;
}

// x^β y^α is xy / φ.
double PowerBarrier::depth(const Triple& s) const {
  if (!(s[0] > 0 && s[1] > 0)) return 0;
  const double phi = mean(s);
  return std::max(0.0, phi - std::abs(s[2])) * (phi + std::abs(s[2])) * s[0] * s[1] / phi;
}

// From `shadow`, with its guess for t.
double PowerBarrier::dual_depth(const Triple& z) const {
  if (!(z[0] > 0 && z[1] > 0)) return 0;
  const double phi = mean(as_primal(z)), fill = std::abs(z[2]) / phi;
  const double room = std::max(0.0, 1 - fill) * (1 + fill);
  return room * room * phi * z[0] * z[1] / 4;
}

bool PowerBarrier::move_to(const Triple& s) {
  if (!(s[0] > 0 && s[1] > 0)) return false;
  inverse_ = {1 / s[0], 1 / s[1], 1 / mean(s)};
  fill_ = s[2] * inverse_[2];
  return std::abs(fill_) < 1;
}

// The Hessian's form is a sum of three squares in dz / φ, dφ / φ and dx / x - dy / y.
Eigen::Matrix3d PowerBarrier::hessian_root() const {
  const double minus = (1 - fill_) * (1 + fill_), plus = 1 + fill_ * fill_;
  const double weight = 1 + 2 / plus, skew = (beta_ - alpha_) / weight, product = alpha_ * beta_;
  const Triple rise(alpha_, beta_, 0), bend(1, -1, 0);
  Eigen::Matrix3d F;
  F.row(0) = (std::sqrt(2 * plus) / minus) * (Triple(0, 0, 1) - (2 * fill_ / plus) * rise);
  F.row(1) = std::sqrt(weight) * (rise + skew * bend);
  F.row(2) = std::sqrt(2 * product / minus + 1 - 3 * product - weight * skew * skew) * bend;
  return F * inverse_.asDiagonal();
}

// It is formed in the coordinates (dx / x, dy / y, dz / φ), for each of -log(φ ± z) in turn.
Triple PowerBarrier::third_derivative(const Triple& du, const Triple& dv) const {
  const Triple u = du.cwiseProduct(inverse_), v = dv.cwiseProduct(inverse_);
  const Triple rise(alpha_, beta_, 0), bend(1, -1, 0);
  const double u_bend = u[0] - u[1], v_bend = v[0] - v[1];
  // The gradient of u_bend · v_bend · φ, over φ.
  const Triple bend_slope =
      u_bend * v_bend * rise - v_bend * Triple(u[0], -u[1], 0) - u_bend * Triple(v[0], -v[1], 0);
  Triple sum(-2 * beta_ * u[0] * v[0], -2 * alpha_ * u[1] * v[1], 0);
  for (const double sign : {-1.0, 1.0}) {
    const double inverse = 1 / (1 + sign * fill_), curvature = alpha_ * beta_ * inverse;
    const Triple slope = inverse * Triple(alpha_, beta_, sign);
    const double u_slope = slope.dot(u), v_slope = slope.dot(v);
    sum += -(2 * u_slope * v_slope + curvature * u_bend * v_bend) * slope +
           curvature * (bend_slope - (u_slope * v_bend + v_slope * u_bend) * bend);
  }
  return sum.cwiseProduct(inverse_);
}

// With t = z² / (φ² - z²) at the shadow, its x is (1 + α + 2αt) / z₀, its y is alike, and its z is
// -2t / z₂. The equation for t is nearly linear in log t.
Triple PowerBarrier::shadow(const Triple& z) const {
  const double a = (1 + alpha_) / (2 * alpha_), b = (1 + beta_) / (2 * beta_);
  const double fill = std::abs(z[2]) / mean(as_primal(z));
  double t = 0;
  if (fill > kEpsilon) {
    const double depth = -2 * std::log(fill);
    const auto equation = [&](double log_t) {
      const double r = std::exp(-log_t);
      const double excess =
          2 * (alpha_ * std::log1p(a * r) + beta_ * std::log1p(b * r)) - std::log1p(r);
      const double slope = 2 * (alpha_ * a / (1 + a * r) + beta_ * b / (1 + b * r)) - 1 / (1 + r);
      return ValueAndSlope{1 - excess / depth, r * slope / depth};
    };
    const double guess = 2 * fill * fill / ((1 - fill) * (1 + fill));
    t = std::exp(find_root(-kFlatLogit, kFlatLogit, std::log(guess), 1e-6, equation));
  }
  return {2 * alpha_ * (a + t) / z[0], 2 * beta_ * (b + t) / z[1], t > 0 ? -2 * t / z[2] : 0};
}

}  // namespace lagrangian
