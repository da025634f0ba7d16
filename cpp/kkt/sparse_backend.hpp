// The first step towards a sparse back end: an ordering, which tells what its factor would cost.
#pragma once

#include "kkt/backend.hpp"
#include "linalg/sparse/ordering.hpp"

namespace lagrangian {

class SparsePlan {
 public:
  SparsePlan(const DataMatrix& P, const DataMatrix& A);

  const Graph& graph() const { return graph_; }
  bool is_ordered() const { return elimination_.has_value(); }
  // Orders by minimum degree, on the first call. Returns the time of a factorisation, as in `Cost`.
  double factor_cost(Monitor& monitor);
  // The ordering is chosen for about this many factorisations. It uses the plan up, unless it
  // throws.
  std::unique_ptr<Backend> build(const DataMatrix& P, double factorisations, Monitor& monitor);
  // Takes other values in the same pattern.
  void set_values(const DataMatrix& P, const DataMatrix& A);

 private:
  Sparse triangle_;
  Graph graph_;
  std::optional<Elimination> elimination_;
};

}  // namespace lagrangian
