// Fill-reducing ordering by approximate minimum degree (AMD: Amestoy, Davis and Duff 1996, in
// Eigen's implementation), with the elimination tree (Liu 1986) and the column counts of the factor
// (Gilbert, Ng and Peyton 1994).
#pragma once

#include "core/monitor.hpp"
#include "core/sparse.hpp"

namespace lagrangian {

// The most entries in a "thin" column of L, which is eliminated singly instead of in a supernode.
// Its list of updates grows as the square of its count.
inline constexpr int kThinCount = 12;

// The pattern of a symmetric matrix: both triangles and the whole diagonal, without values.
using Graph = Sparse;

// `triangle` holds each off-diagonal entry once, and no diagonal.
Graph graph_of(const Sparse& triangle);

// An elimination order that is a postorder of its tree: each subtree's columns are consecutive.
struct Elimination {
  std::vector<int> order;   // the k-th column eliminated is the matrix's order[k]
  std::vector<int> parent;  // in the elimination tree, or -1
  std::vector<int> count;   // entries of the factor's column k, with the diagonal
  double entries = 0, flops = 0;
};

// The tree and the counts for this order, which is then changed to a postorder.
Elimination eliminate(const Graph& graph, std::vector<int> order);

Elimination order_by_minimum_degree(const Graph& graph, Monitor& monitor);

}  // namespace lagrangian
