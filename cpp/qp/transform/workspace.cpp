#include "qp/transform/workspace.hpp"

namespace lagrangian {
namespace {

// A scaling is reused while the objective and the bounds stay within this factor of their size.
constexpr double kSameOrder = 1e3;

Eigen::Array2d sizes_of(const Problem& p) {
  const auto finite = [](const Vector& v) {
    return largest((v.array().abs() < kInfinity).select(v, 0.0));
  };
  return {std::max(largest(p.q), p.P->largest_entry()), std::max(finite(p.lower), finite(p.upper))};
}

KktSystem system_for(const Problem& p, LinearSolver solver, const Workspace* previous,
                     Monitor& monitor) {
  if (previous && previous->kkt.solver() == solver && p.P->same_pattern(*previous->scaled.P) &&
      p.A->same_pattern(*previous->scaled.A))
    return previous->kkt.with_values(p.P, p.A);
  return {p.P, p.A, monitor, solver};
}

}  // namespace

Workspace::Workspace(const Problem& problem, bool equilibrate, LinearSolver solver,
                     const Workspace* previous, Monitor& monitor)
    : scaling(equilibrate ? Scaling::equilibrate(problem, monitor) : Scaling::none(problem)),
      scaled(scaling.scale(problem)),
      kkt(system_for(scaled, solver, previous, monitor)),
      P_(problem.P),
      A_(problem.A),
      equilibrated_(equilibrate),
      sizes_(sizes_of(scaled)) {}

bool Workspace::adopt_vectors(const Problem& problem) {
  scaling.scale_vectors(problem, scaled);
  const Eigen::Array2d sizes = sizes_of(scaled);
  const auto alike =
      (sizes <= kSameOrder * sizes_ && sizes_ <= kSameOrder * sizes) || sizes * sizes_ == 0;
  return alike.all() || !equilibrated_;
}

bool Workspace::factor_directly(DirectKkt::Precision precision, Monitor& monitor) {
  if (!tried_direct_) direct = DirectKkt::factor(scaled.P, scaled.A, precision, monitor);
  tried_direct_ = true;
  return direct != nullptr;
}

KktSystem& Workspace::spare_kkt() {
  if (!spare_) spare_ = kkt.clone();
  return *spare_;
}

}  // namespace lagrangian
