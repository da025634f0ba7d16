// A tree of cliques that covers a symmetric sparsity pattern (Vandenberghe and Andersen 2015). Each
// vertex's cliques form a subtree.
#pragma once

#include "linalg/sparse/ordering.hpp"

namespace lagrangian {

struct Clique {
  std::vector<int> vertices;  // first its separator, which are those that its parent has too
  int separator, parent;      // their number; the parent's place in the list, or -1
};

// The time that the interior method spends on a semidefinite cone in each iteration, in flops.
double semidefinite_flops(double side, double variables);

// Parents come before their children. `triangle` holds each off-diagonal entry once.
std::vector<Clique> find_cliques(const Sparse& triangle, Monitor& monitor);

}  // namespace lagrangian
