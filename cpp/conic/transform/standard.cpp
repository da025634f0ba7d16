#include "conic/transform/standard.hpp"

#include "core/machine.hpp"

namespace lagrangian {

StandardForm::StandardForm(const ConicData& data) : data_(data) {
  const Index n = data.q.size();
  const Box& box = data.bounds;
  require_countable(data.A->nonzeros() + data.b.size() + 2 * n, "entries in the constraints");
  std::vector<double> b;
  b.reserve(data.b.size());
  source_.reserve(data.b.size());
  const auto add_rows = [&](auto is_wanted) {
    for (const Cone& cone : data.cones)
      for (int i = cone.first; is_wanted(cone) && i < cone.first + cone.rows; ++i)
        if (data.b[i] < kInfinity) source_.push_back(i), b.push_back(data.b[i]);
  };
  const auto add_bound = [&](int j, double sign, double bound) {
    if (std::isinf(bound)) return;
    bounds_.push_back({static_cast<int>(b.size()), j, sign});
    source_.push_back(-1);
    b.push_back(sign * bound);
  };
  add_rows([](const Cone& cone) { return cone.kind == ConeKind::zero; });
  for (int j = 0; j < n; ++j)
    if (box.is_equality(j)) add_bound(j, 1, box.upper[j]);
  const Index equations = length(b);
  add_rows([](const Cone& cone) { return cone.kind != ConeKind::zero && cone.is_linear(); });
  for (int j = 0; j < n; ++j)
    if (!box.is_equality(j)) add_bound(j, -1, box.lower[j]), add_bound(j, 1, box.upper[j]);
  std::vector<Cone> curved;
  std::copy_if(data.cones.begin(), data.cones.end(), std::back_inserter(curved),
               [](const Cone& cone) { return !cone.is_linear(); });
  place_cones(problem_, equations, length(b), std::move(curved));
  add_rows([](const Cone& cone) { return !cone.is_linear(); });

  problem_.P = data.P;
  problem_.A = data.A;
  problem_.q = data.q;
  problem_.b = ConstVectorView(b.data(), length(b));
  if (bounds_.empty() && length(b) == data.b.size() &&
      std::is_sorted(source_.begin(), source_.end()))
    return;
  Sparse rows;
  rows.extent = n;
  rows.reserve(length(b), data.A->nonzeros() + length(bounds_));
  auto bound = bounds_.begin();
  for (const int i : source_) {
    if (i < 0)
      rows.push(bound->column, bound->sign), ++bound;
    else
      data.A->for_each_in_row(i, [&](Index j, double v) { rows.push(j, v); });
    rows.end_line();
  }
  problem_.A = make_shared_matrix(DataMatrix::from_rows(std::move(rows), false));
}

void StandardForm::set_bound_multipliers(const Vector& z, Vector& y) const {
  for (const auto& [row, j, sign] : bounds_)
    y[row] = row < problem_.equations ? z[j] : std::max(0.0, sign * z[j]);
}

ConicPoint StandardForm::from_caller(const Vector& x, const Vector& y) const {
  ConicPoint point{x, Vector::Zero(problem_.m())};
  for (Index i = 0; i < problem_.m(); ++i)
    if (source_[i] >= 0) point.y[i] = y[source_[i]];
  Vector gradient(x.size());
  problem_.P->times(x.data(), gradient.data());
  problem_.A->add_transposed_times(point.y.data(), gradient.data());
  set_bound_multipliers(-(gradient + problem_.q), point.y);
  return point;
}

ConicAnswer StandardForm::to_caller(const ConicPoint& point) const {
  ConicAnswer answer{point.x, Vector::Zero(data_.b.size()), Vector::Zero(point.x.size())};
  for (Index i = 0; i < problem_.m(); ++i)
    if (source_[i] >= 0) answer.y[source_[i]] = point.y[i];
  for (const auto& [row, j, sign] : bounds_) answer.z[j] += sign * point.y[row];
  return answer;
}

void StandardForm::settle(ConicPoint& point) const {
  if (bounds_.empty()) return;
  point.x = point.x.cwiseMax(data_.bounds.lower).cwiseMin(data_.bounds.upper);
  set_bound_multipliers(to_caller(point).z, point.y);
}

void StandardForm::settle_ray(ConicPoint& ray) const {
  if (bounds_.empty()) return;
  for (const auto& [row, j, sign] : bounds_) {
    if (row < problem_.equations || sign * ray.x[j] > 0) ray.x[j] = 0;
    ray.y[row] = 0;
  }
  // A sum that is only rounding stays a residual: as a multiplier it might meet a huge bound.
  Vector sum(problem_.n());
  problem_.A->transposed_times(ray.y.data(), sum.data());
  const Vector terms = problem_.A->transposed_magnitudes(ray.y);
  set_bound_multipliers((sum.array().abs() > kRounding * terms.array()).select(-sum, 0.0), ray.y);
}

}  // namespace lagrangian
