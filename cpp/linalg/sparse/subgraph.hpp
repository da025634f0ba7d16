// Graphs on some of a matrix's vertices, which an ordering can treat on their own.
#pragma once

#include "core/monitor.hpp"
#include "core/sparse.hpp"

namespace lagrangian {

struct Subgraph {
  Sparse graph;               // a pattern without values
  std::vector<int> vertices;  // their numbers in the matrix
};

// The graph that is left when sets of vertices are eliminated, each of which joins its neighbours
// in a clique. `set_of` gives the number of some vertex to name each set, and -1 for a vertex that
// is left. No edge may join two sets.
Subgraph graph_left(const Sparse& graph, const std::vector<int>& set_of, bool with_diagonal,
                    Monitor& monitor);

// The vertices that have this side, and the edges between them.
Subgraph graph_of_side(const Subgraph& whole, const std::vector<int>& sides, int side);

}  // namespace lagrangian
