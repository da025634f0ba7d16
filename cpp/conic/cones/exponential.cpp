#include "conic/cones/exponential.hpp"

#include "conic/cones/root.hpp"

namespace lagrangian {
namespace {

// exp(-ρ) is lost in rounding beyond this ρ.
constexpr double kFlatRatio = 42;

// The ω > 0 with ω + log(1 + ω) = β, a form of Wright's omega function. The start is within 3%,
// and each of Halley's steps cubes the error.
double shifted_omega(double beta) {
  if (beta < 2e-3) return beta * (0.5 + beta * (1.0 / 16 - beta * (1.0 / 192 + beta / 3072)));
  double omega = beta < 3 ? beta * (0.5 + beta * (1.0 / 16 - beta / 192))
                          : beta - std::log(1 + beta) * (1 - 1 / (1 + beta));
  for (int step = 0; step < 3; ++step) {
    const double excess = omega + std::log(1 + omega) - beta, slope = 2 + omega;
    omega -= excess * (1 + omega) / (slope + 0.5 * excess / slope);
    if (std::abs(excess) < 1e-4 * beta) break;
  }
  return omega;
}

}  // namespace

// Friberg (2023). Off the flat face, v = a (ρ, 1, e^ρ) + b (1, 1 - ρ, -e^-ρ) with a, b > 0. The two
// rays are orthogonal, the first on the cone and the second on its polar. The first two entries
// give a and b, and the third is then an increasing equation in ρ.
Triple project_exponential(const Triple& v, double& root) {
  const double x = v[0], y = v[1], z = v[2];
  if (x <= 0 && y <= 0) return {x, 0, std::max(z, 0.0)};
  const Triple u = v / largest(v);
  if (y > 0 && z > 0 && y * std::log(z / y) >= x) return v;
  if (x > 0 && z < 0 && x * std::log(-z / x) >= y - x) return Triple::Zero();
  const double lower = x > 0 ? 1 - y / x : -kInfinity, upper = y > 0 ? x / y : kInfinity;
  if (upper < -kFlatRatio) return {x, y, y * std::exp(upper)};
  if (lower > kFlatRatio) return {0, 0, std::max(z, 0.0)};
  const auto equation = [&](double rho) {
    const double up = std::exp(rho), down = 1 / up;
    const double a = (rho - 1) * u[0] + u[1], b = u[0] - rho * u[1];
    return ValueAndSlope{a * up - b * down - (rho * (rho - 1) + 1) * u[2],
                         (a + u[0]) * up + (b + u[1]) * down - (2 * rho - 1) * u[2]};
  };
  const double least = std::max(lower, -2 * kFlatRatio), most = std::min(upper, 2 * kFlatRatio);
  if (!(root > least && root < most)) {
    const double margin = std::min(1.0, (most - least) / 2);
    root = clip(0, least + margin, most - margin);
  }
  root = find_root(least, most, root, 1e-8, equation);
  const Triple ray(root, 1, std::exp(root));
  return (std::max(0.0, ray.dot(v)) / ray.squaredNorm()) * ray;
}

double ExponentialBarrier::depth(const Triple& s) {
  if (!(s[1] > 0 && s[2] > 0)) return 0;
  return std::max(0.0, s[1] * std::log(s[2] / s[1]) - s[0]) * s[1] * s[2];
}

// From `shadow`, with β (1 + β / 6) / (2 + β / 6) for ω.
double ExponentialBarrier::dual_depth(const Triple& z) {
  if (!(z[0] < 0 && z[2] > 0)) return 0;
  const double beta = std::max(0.0, 1 - z[1] / z[0] + std::log(-z[2] / z[0]));
  const double omega = beta * (6 + beta) / (12 + beta);
  return omega * omega / (1 + omega) * z[0] * z[0] * z[2];
}

bool ExponentialBarrier::move_to(const Triple& s) {
  if (!(s[1] > 0 && s[2] > 0)) return false;
  const double ratio = std::log(s[2] / s[1]), psi = s[1] * ratio - s[0];
  inverse_y_ = 1 / s[1];
  inverse_z_ = 1 / s[2];
  curvature_ = s[1] / psi;
  slope_ = Triple(-inverse_y_, (ratio - 1) * inverse_y_, inverse_z_) * curvature_;
  return psi > 0;
}

// With a = dy / y and b = dz / z, the Hessian's form is (dψ / ψ)² + a² + b² + (y / ψ)(a - b)².
Eigen::Matrix3d ExponentialBarrier::hessian_root() const {
  const double sum = std::sqrt(0.5), difference = std::sqrt(0.5 + curvature_);
  Eigen::Matrix3d F;
  F << slope_.transpose(), 0, sum * inverse_y_, sum * inverse_z_, 0, difference * inverse_y_,
      -difference * inverse_z_;
  return F;
}

Triple ExponentialBarrier::third_derivative(const Triple& u, const Triple& v) const {
  const double ua = u[1] * inverse_y_, ub = u[2] * inverse_z_, u_bend = ua - ub;
  const double va = v[1] * inverse_y_, vb = v[2] * inverse_z_, v_bend = va - vb;
  const double u_slope = slope_.dot(u), v_slope = slope_.dot(v);
  const double mixed = u_slope * v_bend + v_slope * u_bend;
  return -(2 * u_slope * v_slope + curvature_ * u_bend * v_bend) * slope_ +
         Triple(0, inverse_y_ * (curvature_ * (ub * vb - ua * va - mixed) - 2 * ua * va),
                inverse_z_ * (curvature_ * (mixed + ub * v_bend + vb * u_bend) - 2 * ub * vb));
}

Triple ExponentialBarrier::shadow(const Triple& z) {
  const double inverse = -1 / z[0], ratio = std::log(z[2] * inverse);
  const double beta = z[1] * inverse + 1 + ratio, omega = shifted_omega(beta), y = inverse / omega;
  return {y * (beta - omega - ratio) - inverse, y, (1 + omega) / (omega * z[2])};
}

}  // namespace lagrangian
