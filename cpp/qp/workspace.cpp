#include "qp/workspace.hpp"

namespace lagrangian {
namespace {

Problem scaled_copy(const Problem& problem, const Scaling& scaling) {
  Problem scaled;
  scaling.scale_matrices(problem, scaled);
  scaling.scale_vectors(problem, scaled);
  return scaled;
}

KktSystem system_for(const Problem& p, const Workspace* previous, Monitor& monitor) {
  if (previous && p.P->same_pattern(*previous->scaled.P) && p.A->same_pattern(*previous->scaled.A))
    return previous->kkt.with_values(p.P, p.A);
  return {p.P, p.A, monitor};
}

}  // namespace

Workspace::Workspace(const Problem& problem, bool equilibrate, const Workspace* previous,
                     Monitor& monitor)
    : scaling(equilibrate ? Scaling::equilibrate(problem, monitor) : Scaling::none(problem)),
      scaled(scaled_copy(problem, scaling)),
      kkt(system_for(scaled, previous, monitor)),
      P_(problem.P),
      A_(problem.A),
      equilibrated_(equilibrate) {}

KktSystem& Workspace::spare_kkt() {
  if (!spare_) spare_ = kkt.twin();
  return *spare_;
}

}  // namespace lagrangian
