#include "linalg/ordering.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <numeric>

#include "core/threads.hpp"

namespace lagrangian {
namespace {

// AMD cannot poll. On a graph of fewer entries than this it ends well within a second.
constexpr Index kQuickOrdering = 100'000;

std::vector<int> minimum_degree(const Graph& graph, Monitor& monitor) {
  struct Job {
    Eigen::SparseMatrix<signed char, Eigen::ColMajor, int> pattern;
    Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  };
  const Index n = graph.lines();
  auto job = std::make_shared<Job>();
  job->pattern.resize(n, n);
  job->pattern.resizeNonZeros(graph.entries());
  std::copy(graph.start.begin(), graph.start.end(), job->pattern.outerIndexPtr());
  std::copy(graph.index.begin(), graph.index.end(), job->pattern.innerIndexPtr());
  // `AMDOrdering` is this call after two copies of the matrix that only make it symmetric.
  const auto work = [job] { Eigen::internal::minimum_degree_ordering(job->pattern, job->order); };
  if (graph.entries() < kQuickOrdering)
    work();
  else
    run_interruptibly(work, monitor);
  const int* order = job->order.indices().data();
  return {order, order + n};
}

std::vector<int> inverse_of(const std::vector<int>& order) {
  std::vector<int> place(order.size());
  for (int k = 0; k < length(order); ++k) place[order[k]] = k;
  return place;
}

// Liu's algorithm: each entry left of the diagonal hangs its subtree under the current column.
std::vector<int> elimination_tree(const Graph& graph, const std::vector<int>& order) {
  const std::vector<int> place = inverse_of(order);
  std::vector<int> parent(order.size(), -1), shortcut(order.size(), -1);
  for (int k = 0; k < length(order); ++k) {
    for (int p = graph.start[order[k]]; p < graph.start[order[k] + 1]; ++p) {
      for (int j = place[graph.index[p]]; j != -1 && j < k;) {
        const int above = std::exchange(shortcut[j], k);
        if (above == -1) parent[j] = k;
        j = above;
      }
    }
  }
  return parent;
}

// Renumbers so that subtrees are consecutive. Siblings keep their order.
void postorder(Elimination& e) {
  const int n = static_cast<int>(e.order.size());
  std::vector<int> size(n, 1), place(n), free_below(n), order(n), parent(n);
  for (int k = 0; k < n; ++k)
    if (e.parent[k] != -1) size[e.parent[k]] += size[k];
  for (int k = n - 1, free_for_roots = n; k >= 0; --k) {
    int& end = e.parent[k] == -1 ? free_for_roots : free_below[e.parent[k]];
    place[k] = free_below[k] = end - 1;
    end -= size[k];
    order[place[k]] = e.order[k];
    parent[place[k]] = e.parent[k] == -1 ? -1 : place[e.parent[k]];
  }
  e.order = std::move(order);
  e.parent = std::move(parent);
}

// Gilbert, Ng and Peyton's counts, in time nearly linear in the graph. Row i of the factor is a
// subtree: it adds one at each of its leaves, and takes one off where two leaves' paths join and
// above i. Sums over subtrees then give the counts.
void count_columns(const Graph& graph, Elimination& e) {
  const int n = static_cast<int>(e.order.size());
  const std::vector<int> place = inverse_of(e.order);
  std::vector<int> first(n), last_seen(n, -1), last_leaf(n, -1), ancestor(n);
  std::iota(first.begin(), first.end(), 0);
  std::iota(ancestor.begin(), ancestor.end(), 0);
  e.count.assign(n, 0);
  for (int j = 0; j < n; ++j) {
    for (int p = graph.start[e.order[j]]; p < graph.start[e.order[j] + 1]; ++p) {
      const int i = place[graph.index[p]];
      if (i < j || std::exchange(last_seen[i], j) >= first[j]) continue;
      ++e.count[j];
      int join = std::exchange(last_leaf[i], j);
      if (join == -1) continue;
      while (ancestor[join] != join) join = ancestor[join] = ancestor[ancestor[join]];
      --e.count[join];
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

Elimination eliminate(const Graph& graph, std::vector<int> order) {
  Elimination e;
  e.parent = elimination_tree(graph, order);
  e.order = std::move(order);
  postorder(e);
  count_columns(graph, e);
  return e;
}

}  // namespace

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

Elimination choose_elimination(const Graph& graph, Monitor& monitor) {
  if (graph.lines() == 0) return {};
  std::vector<int> order = minimum_degree(graph, monitor);
  monitor.checkpoint();
  return eliminate(graph, std::move(order));
}

}  // namespace lagrangian
