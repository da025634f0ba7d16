#include "conic/transform/cliques.hpp"

namespace lagrangian {
namespace {

// The rows below the diagonal in each column of the factor, in the order of elimination.
std::vector<std::vector<int>> factor_pattern(const Graph& graph, const Elimination& e,
                                             Monitor& monitor) {
  const int n = static_cast<int>(graph.lines());
  std::vector<int> position(n), seen_by(n, -1);
  for (int k = 0; k < n; ++k) position[e.order[k]] = k;
  std::vector<std::vector<int>> columns(n);
  for (int i = 0; i < n; ++i) {
    monitor.checkpoint();
    seen_by[i] = i;
    for (int p = graph.start[e.order[i]]; p < graph.start[e.order[i] + 1]; ++p)
      for (int j = position[graph.index[p]]; j < i && std::exchange(seen_by[j], i) != i;
           j = e.parent[j])
        columns[j].push_back(i);
  }
  return columns;
}

// A column whose separator a sibling's clique contains becomes that sibling's child. Otherwise the
// hub of an arrow would get variables from all its neighbours, and so a dense Schur complement.
void chain_siblings(const std::vector<std::vector<int>>& pattern, std::vector<int>& parent) {
  std::vector<int> last_child(parent.size(), -1);
  for (int k = static_cast<int>(parent.size()) - 1; k >= 0; --k) {
    const int sibling = parent[k] < 0 ? -1 : std::exchange(last_child[parent[k]], k);
    if (sibling >= 0 && std::includes(pattern[sibling].begin(), pattern[sibling].end(),
                                      pattern[k].begin(), pattern[k].end()))
      parent[k] = sibling;
  }
}

// Whether each column's clique is merged into its parent's: if it contains that, or is no dearer
// so. Every entry of a separator becomes a variable in two cliques.
std::vector<char> choose_merges(const Elimination& e) {
  const Index n = length(e.order);
  const auto shared = [&](Index k) { return e.count[k] * (e.count[k] - 1.0) / 2; };
  Vector side(n), variables = Vector::Zero(n);
  for (Index k = 0; k < n; ++k) {
    side[k] = e.count[k];
    variables[k] += shared(k);
    if (e.parent[k] >= 0) variables[e.parent[k]] += shared(k);
  }
  std::vector<char> is_merged(n, 0);
  for (Index k = 0; k < n; ++k) {
    const int above = e.parent[k], separator = e.count[k] - 1;
    if (above < 0) continue;
    const double joint_side = side[above] + side[k] - separator;
    const double joint_variables = variables[above] + variables[k] - 2 * shared(k);
    is_merged[k] =
        separator == side[above] || semidefinite_flops(joint_side, joint_variables) <=
                                        semidefinite_flops(side[above], variables[above]) +
                                            semidefinite_flops(side[k], variables[k]);
    if (is_merged[k]) side[above] = joint_side, variables[above] = joint_variables;
  }
  return is_merged;
}

}  // namespace

// The products and eigenvalues of the scaling, their overhead on a small side, and the Schur
// complement's factor and entries.
double semidefinite_flops(double side, double variables) {
  return (100 * side + 3000) * side * side + (variables / 3 + 100) * variables * variables;
}

std::vector<Clique> find_cliques(const Sparse& triangle, Monitor& monitor) {
  const Graph graph = graph_of(triangle);
  Elimination e = order_by_minimum_degree(graph, monitor);
  const std::vector<std::vector<int>> pattern = factor_pattern(graph, e, monitor);
  chain_siblings(pattern, e.parent);
  const std::vector<char> is_merged = choose_merges(e);
  std::vector<Clique> cliques;
  std::vector<int> clique_of(e.order.size());
  for (Index k = length(e.order) - 1; k >= 0; --k) {
    const int above = e.parent[k] < 0 ? -1 : clique_of[e.parent[k]];
    clique_of[k] = is_merged[k] ? above : static_cast<int>(cliques.size());
    if (!is_merged[k]) {
      cliques.push_back({{}, static_cast<int>(pattern[k].size()), above});
      for (const int i : pattern[k]) cliques.back().vertices.push_back(e.order[i]);
    }
    cliques[clique_of[k]].vertices.push_back(e.order[k]);
  }
  return cliques;
}

}  // namespace lagrangian
