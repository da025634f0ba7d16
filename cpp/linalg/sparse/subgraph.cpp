#include "linalg/sparse/subgraph.hpp"

namespace lagrangian {

Subgraph graph_left(const Sparse& graph, const std::vector<int>& set_of, bool with_diagonal,
                    Monitor& monitor) {
  const int n = static_cast<int>(graph.lines());
  Subgraph left;
  std::vector<int> number(n, -1), seen(n, -1);
  for (int v = 0; v < n; ++v) {
    if (set_of[v] >= 0) continue;
    number[v] = static_cast<int>(left.vertices.size());
    left.vertices.push_back(v);
  }
  monitor.checkpoint();
  Sparse sets;  // those beside each vertex that is left
  sets.extent = n;
  sets.reserve(length(left.vertices), graph.entries() / 2);
  for (const int v : left.vertices) {
    for (int p = graph.start[v]; p < graph.start[v + 1]; ++p)
      if (const int set = set_of[graph.index[p]]; set >= 0 && std::exchange(seen[set], v) != v)
        sets.push(set, 0);
    sets.end_line();
  }
  monitor.checkpoint();
  const Sparse cliques = sets.transposed();
  std::fill(seen.begin(), seen.end(), -1);
  left.graph.extent = length(left.vertices);
  for (int k = 0; k < left.graph.extent; ++k) {
    if (k % 256 == 0) monitor.checkpoint();
    const auto join = [&](int other) {
      if (other >= 0 && std::exchange(seen[other], k) != k) left.graph.index.push_back(other);
    };
    with_diagonal ? join(k) : void(seen[k] = k);
    for (int p = graph.start[left.vertices[k]]; p < graph.start[left.vertices[k] + 1]; ++p)
      join(number[graph.index[p]]);
    for (int p = sets.start[k]; p < sets.start[k + 1]; ++p)
      for (int c = cliques.start[sets.index[p]]; c < cliques.start[sets.index[p] + 1]; ++c)
        join(cliques.index[c]);
    left.graph.end_line();
  }
  return left;
}

Subgraph graph_of_side(const Subgraph& whole, const std::vector<int>& sides, int side) {
  Subgraph part;
  std::vector<int> number(sides.size(), -1);
  for (int k = 0; k < length(sides); ++k) {
    if (sides[k] != side) continue;
    number[k] = static_cast<int>(part.vertices.size());
    part.vertices.push_back(whole.vertices[k]);
  }
  for (int k = 0; k < length(sides); ++k) {
    if (sides[k] != side) continue;
    for (int p = whole.graph.start[k]; p < whole.graph.start[k + 1]; ++p)
      if (const int other = number[whole.graph.index[p]]; other >= 0)
        part.graph.index.push_back(other);
    part.graph.end_line();
  }
  return part;
}

}  // namespace lagrangian
