#include "linalg/sparse/ordering.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <numeric>

#include "core/threads.hpp"
#include "linalg/sparse/subgraph.hpp"

namespace lagrangian {
namespace {

// AMD cannot be interrupted. Below this many entries it takes well under a second; from here on it
// runs in a background thread.
constexpr Index kBackgroundAmdEntries = 100'000;
// Eliminate low-degree vertices before AMD only if they are at least this fraction of the graph.
// AMD's saving then exceeds the cost of building the reduced graph.
constexpr double kMinLowDegreeFraction = 0.5;
// A degree is low if it is at most 2, or up to this and far below each neighbour's.
constexpr int kMostLowDegree = 40, kLowDegreeRatio = 2;

std::vector<int> minimum_degree(const Graph& graph, Monitor& monitor) {
  struct AmdData {
    Eigen::SparseMatrix<signed char, Eigen::ColMajor, int> pattern;
    Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  };
  const Index n = graph.lines();
  auto context = std::make_shared<AmdData>();
  context->pattern.resize(n, n);
  context->pattern.resizeNonZeros(graph.entries());
  std::copy(graph.start.begin(), graph.start.end(), context->pattern.outerIndexPtr());
  std::copy(graph.index.begin(), graph.index.end(), context->pattern.innerIndexPtr());
  // `AMDOrdering` is this call after two copies of the matrix that only make it symmetric.
  const auto work = [context] {
    Eigen::internal::minimum_degree_ordering(context->pattern, context->order);
  };
  if (graph.entries() < kBackgroundAmdEntries)
    work();
  else
    run_interruptibly(work, monitor);
  const int* order = context->order.indices().data();
  return {order, order + n};
}

// An independent set of vertices of low degree, such as the short columns of an LP with long rows.
// Minimum degree would eliminate them first, but AMD would scan the long rows again for each.
std::vector<int> find_low_degree_set(const Graph& graph) {
  const auto degree = [&](int k) { return graph.start[k + 1] - graph.start[k] - 1; };
  std::vector<int> low_degree;
  std::vector<char> excluded(graph.lines(), 0);
  for (int k = 0; k < graph.lines(); ++k) {
    if (excluded[k] || degree(k) > kMostLowDegree) continue;
    const int *first = &graph.index[graph.start[k]], *end = first + degree(k) + 1;
    const auto is_near = [&](int other) {
      return other != k && degree(other) < kLowDegreeRatio * degree(k);
    };
    if (degree(k) > 2 && std::any_of(first, end, is_near)) continue;
    low_degree.push_back(k);
    std::for_each(first, end, [&](int other) { excluded[other] = 1; });
  }
  return low_degree;
}

// The order that takes `low_degree` first, then AMD's order of the graph left by eliminating them.
std::vector<int> order_after(std::vector<int> low_degree, const Graph& graph, Monitor& monitor) {
  std::vector<int> set_of(graph.lines(), -1);
  for (int k : low_degree) set_of[k] = k;
  const Subgraph rest = graph_left(graph, set_of, true, monitor);
  if (!rest.vertices.empty())
    for (int k : minimum_degree(rest.graph, monitor)) low_degree.push_back(rest.vertices[k]);
  return low_degree;
}

std::vector<int> inverse_of(const std::vector<int>& order) {
  std::vector<int> position(order.size());
  for (int k = 0; k < length(order); ++k) position[order[k]] = k;
  return position;
}

// Liu's algorithm, with path compression: for each a_kj ≠ 0 with j < k, the root of the subtree
// that contains j becomes a child of k.
std::vector<int> elimination_tree(const Graph& graph, const std::vector<int>& order) {
  const std::vector<int> position = inverse_of(order);
  std::vector<int> parent(order.size(), -1), ancestor(order.size(), -1);
  for (int k = 0; k < length(order); ++k) {
    for (int p = graph.start[order[k]]; p < graph.start[order[k] + 1]; ++p) {
      for (int j = position[graph.index[p]]; j != -1 && j < k;) {
        const int above = std::exchange(ancestor[j], k);
        if (above == -1) parent[j] = k;
        j = above;
      }
    }
  }
  return parent;
}

// Renumbers so that subtrees are consecutive. Siblings keep their order, except that the child with
// the largest column count goes last: next to its parent, it can share a supernode with it.
void postorder(Elimination& e) {
  const int n = static_cast<int>(e.order.size());
  std::vector<int> size(n, 1), last_child(n, -1), position(n), free_below(n);
  for (int k = 0; k < n; ++k) {
    const int above = e.parent[k];
    if (above == -1) continue;
    size[above] += size[k];
    if (last_child[above] == -1 || e.count[k] >= e.count[last_child[above]]) last_child[above] = k;
  }
  std::vector<int> order(n), parent(n), count(n);
  for (int k = n - 1, free_for_roots = n; k >= 0; --k) {
    const int above = e.parent[k];
    if (above != -1 && last_child[above] == k) {
      position[k] = position[above] - 1;
    } else {
      int& end = above == -1 ? free_for_roots : free_below[above];
      position[k] = end - 1;
      end -= size[k];
    }
    if (last_child[k] != -1) free_below[k] = position[k] - size[last_child[k]];
    order[position[k]] = e.order[k];
    parent[position[k]] = above == -1 ? -1 : position[above];
    count[position[k]] = e.count[k];
  }
  e.order = std::move(order);
  e.parent = std::move(parent);
  e.count = std::move(count);
}

// Gilbert, Ng and Peyton's column counts, in time nearly linear in the graph's size. Row i of L is
// a subtree of the elimination tree. It adds 1 at each of its leaves, and subtracts 1 at the least
// common ancestor of consecutive leaves and at i's parent. Sums over subtrees then give the counts.
void count_columns(const Graph& graph, Elimination& e) {
  const int n = static_cast<int>(e.order.size());
  const std::vector<int> position = inverse_of(e.order);
  std::vector<int> first(n), last_seen(n, -1), last_leaf(n, -1), ancestor(n);
  std::iota(first.begin(), first.end(), 0);
  std::iota(ancestor.begin(), ancestor.end(), 0);
  for (int j = 0; j < n; ++j) {
    for (int p = graph.start[e.order[j]]; p < graph.start[e.order[j] + 1]; ++p) {
      const int i = position[graph.index[p]];
      if (i < j || std::exchange(last_seen[i], j) >= first[j]) continue;
      ++e.count[j];
      int lca = std::exchange(last_leaf[i], j);
      if (lca == -1) continue;
      while (ancestor[lca] != lca) lca = ancestor[lca] = ancestor[ancestor[lca]];
      --e.count[lca];
    }
    if (const int above = e.parent[j]; above != -1) {
      first[above] = std::min(first[above], first[j]);
      ancestor[j] = above;
      --e.count[above];
    }
  }
  for (int j = 0; j < n; ++j) {
    if (e.parent[j] != -1) e.count[e.parent[j]] += e.count[j];
    e.entries += e.count[j];
    e.flops += static_cast<double>(e.count[j]) * e.count[j];
  }
}

}  // namespace

Elimination eliminate(const Graph& graph, std::vector<int> order) {
  Elimination e;
  e.parent = elimination_tree(graph, order);
  e.order = std::move(order);
  e.count.assign(e.order.size(), 0);
  postorder(e);
  count_columns(graph, e);
  if (*std::max_element(e.count.begin(), e.count.end()) > kThinCount) postorder(e);
  return e;
}

Graph graph_of(const Sparse& triangle) {
  const int n = static_cast<int>(triangle.lines());
  Graph graph;
  graph.extent = n;
  graph.index.resize(2 * triangle.entries() + n);
  std::vector<int>& next = graph.start;
  next.assign(n + 2, 0);
  for (int i : triangle.index) ++next[i + 2];
  for (int k = 0; k < n; ++k)
    next[k + 2] += next[k + 1] + triangle.start[k + 1] - triangle.start[k] + 1;
  for (int k = 0; k < n; ++k) {
    for (int p = triangle.start[k]; p < triangle.start[k + 1]; ++p) {
      graph.index[next[k + 1]++] = triangle.index[p];
      graph.index[next[triangle.index[p] + 1]++] = k;
    }
    graph.index[next[k + 1]++] = k;
  }
  next.pop_back();
  return graph;
}

Elimination order_by_minimum_degree(const Graph& graph, Monitor& monitor) {
  if (graph.lines() == 0) return {};
  std::vector<int> order = find_low_degree_set(graph);
  order = length(order) >= kMinLowDegreeFraction * graph.lines()
              ? order_after(std::move(order), graph, monitor)
              : minimum_degree(graph, monitor);
  monitor.checkpoint();
  return eliminate(graph, std::move(order));
}

}  // namespace lagrangian
