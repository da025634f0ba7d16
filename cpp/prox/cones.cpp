// The indicators of the second-order and the semidefinite cone, and -weight · log det X. A matrix X
// is flat, and is symmetric wherever these functions are finite.
#include "conic/cones/second_order.hpp"
#include "conic/cones/semidefinite.hpp"
#include "prox/functions.hpp"
#include "prox/shrinkage.hpp"

namespace lagrangian {
namespace {

struct SecondOrderIndicator : Cloneable<SecondOrderIndicator> {
  static double violation(const Vector& x) {
    return x.size() ? x.tail(x.size() - 1).blueNorm() - x[0] : 0;
  }

  bool has_diagonal_steps() const override { return false; }
  double at(const Vector& x, Monitor&) override { return indicator(violation(x), largest(x)); }
  void prox_impl(const Vector& v, double, Vector& x, Monitor&) override {
    if (v.size()) project_second_order(v.data(), v.size(), x.data());
  }
  bool conjugate_argmin_impl(const Vector& v, Vector& x, Monitor&) override {
    x.setZero();
    return violation(-v) <= 0;
  }
};

// A function of a symmetric matrix's eigenvalues. Its prox is that of the eigenvalues of the
// argument's symmetric part (Parikh and Boyd 2014, section 6.7).
template <class Derived>
struct Spectral : Cloneable<Derived> {
  explicit Spectral(Index order) : side(order) { this->size = side * side; }

  bool has_diagonal_steps() const override { return false; }
  double flops(Index n) const override { return 30.0 * n * side; }

  auto as_square(const Vector& x) const { return x.reshaped(side, side); }
  double asymmetry(const Vector& x) const {
    return largest(as_square(x) - as_square(x).transpose());
  }
  const double* symmetric_part(const Vector& x) {
    square = 0.5 * as_square(x) + 0.5 * as_square(x).transpose();
    packed.resize(packed_place(0, side));
    pack_symmetric(square, packed.data());
    return packed.data();
  }
  const Vector& eigenvalues(const Vector& x, Monitor& monitor) {
    return spectrum.values(symmetric_part(x), side, monitor);
  }
  void map(const Vector& v, const std::function<double(double)>& f, Vector& x, Monitor& monitor) {
    const double* given = symmetric_part(v);
    spectrum.map(given, side, f, packed.data(), monitor);
    unpack_symmetric(packed.data(), square);
    x = square.reshaped();
  }

  Index side;
  Matrix square;
  Vector packed;
  Spectrum spectrum;
};

struct SemidefiniteIndicator : Spectral<SemidefiniteIndicator> {
  using Spectral::Spectral;

  double at(const Vector& x, Monitor& monitor) override {
    return indicator(std::max(asymmetry(x), -eigenvalues(x, monitor).minCoeff()), largest(x));
  }
  void prox_impl(const Vector& v, double, Vector& x, Monitor& monitor) override {
    map(v, [](double value) { return std::max(value, 0.0); }, x, monitor);
  }
  bool conjugate_argmin_impl(const Vector& v, Vector& x, Monitor& monitor) override {
    x.setZero();
    return eigenvalues(v, monitor).maxCoeff() <= kRounding * side * largest(v);
  }
};

struct LogDet : Spectral<LogDet> {
  LogDet(Index order, double w) : Spectral(order), weight(w) {}

  double at(const Vector& x, Monitor& monitor) override {
    const Vector& values = eigenvalues(x, monitor);
    if (!(values.minCoeff() > 0)) return kInfinity;
    return indicator(asymmetry(x), largest(x)) - weight * values.array().log().sum();
  }
  void prox_impl(const Vector& v, double step, Vector& x, Monitor& monitor) override {
    map(v, [&](double value) { return barrier_prox(value, step * weight); }, x, monitor);
  }
  bool conjugate_argmin_impl(const Vector& v, Vector& x, Monitor& monitor) override {
    map(v, [&](double value) { return value < 0 ? -weight / value : kNaN; }, x, monitor);
    return true;
  }

  double weight;
};

}  // namespace

FunctionPointer make_second_order_cone() { return std::make_unique<SecondOrderIndicator>(); }

FunctionPointer make_semidefinite(Index side) {
  return std::make_unique<SemidefiniteIndicator>(side);
}

FunctionPointer make_log_det(Index side, double weight) {
  return std::make_unique<LogDet>(side, weight);
}

}  // namespace lagrangian
