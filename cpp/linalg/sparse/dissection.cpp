#include "linalg/sparse/dissection.hpp"

#include "core/errors.hpp"
#include "core/threads.hpp"
#include "linalg/sparse/metis.hpp"
#include "linalg/sparse/subgraph.hpp"

namespace lagrangian {
namespace {

// The columns that minimum degree eliminates with at most this many entries stay first. That leaves
// METIS a much smaller graph: for an LP, that of the normal equations.
constexpr int kKeptCount = 8;
// METIS takes as long as this many operations of a factorisation, for each vertex and each entry.
constexpr double kFlopsPerVertex = 2e5, kFlopsPerEdge = 1e4;
// The factorisations must be expected to take this many times as long as METIS.
constexpr double kLeastPayback = 3;
// Less work than this takes only a few hundredths of a second.
constexpr double kLeastDissectedWork = 1e9;
// A part with fewer vertices is not split for the sake of threads.
constexpr Index kLeastSplitPart = 2000;
constexpr int kSplitLevels = 2;

// The graph that is left once the leading small columns are eliminated. Those are put in `order`.
Subgraph remaining_graph(const Graph& graph, const Elimination& e, std::vector<int>& order,
                         Monitor& monitor) {
  const int n = static_cast<int>(graph.lines());
  std::vector<char> is_left(n, 0);
  for (int k = 0; k < n; ++k)
    if ((is_left[k] |= e.count[k] > kKeptCount) && e.parent[k] != -1) is_left[e.parent[k]] = 1;
  std::vector<int> root(n, -1);  // of each vertex's eliminated subtree
  for (int k = n - 1; k >= 0; --k) {
    const int above = e.parent[k];
    if (!is_left[k])
      root[e.order[k]] = above == -1 || is_left[above] ? e.order[k] : root[e.order[above]];
  }
  for (int k = 0; k < n; ++k)
    if (!is_left[k]) order.push_back(e.order[k]);
  return graph_left(graph, root, false, monitor);
}

// Moves the vertices that are joined to very many others to `last`, as AMD does.
Subgraph without_dense_vertices(Subgraph part, std::vector<int>& last) {
  const double most = 10 * std::sqrt(static_cast<double>(part.vertices.size()));
  std::vector<int> is_dense(part.vertices.size());
  for (int k = 0; k < length(is_dense); ++k)
    if ((is_dense[k] = part.graph.start[k + 1] - part.graph.start[k] > most))
      last.push_back(part.vertices[k]);
  return last.empty() ? part : graph_of_side(part, is_dense, 0);
}

// Splits each large part in two. The separators go to `last`, which is in reverse order.
std::vector<Subgraph> bisect(std::vector<Subgraph> parts, std::vector<int>& last,
                             Monitor& monitor) {
  std::vector<std::vector<int>> sides(parts.size());
  parallel_for(length(parts), monitor.threads(), monitor, [&](Index k, int) {
    if (parts[k].graph.lines() >= kLeastSplitPart && parts[k].graph.entries() > 0)
      sides[k] = metis_separator(parts[k].graph, monitor);
  });
  std::vector<Subgraph> halves;
  for (Index k = 0; k < length(parts); ++k) {
    for (Index v = 0; v < length(sides[k]); ++v)
      if (sides[k][v] == 2) last.push_back(parts[k].vertices[v]);
    if (sides[k].empty())
      halves.push_back(std::move(parts[k]));
    else
      for (const int side : {0, 1}) halves.push_back(graph_of_side(parts[k], sides[k], side));
  }
  return halves;
}

void order_parts(std::vector<Subgraph> parts, std::vector<int>& order, Monitor& monitor) {
  parallel_for(length(parts), monitor.threads(), monitor, [&](Index k, int) {
    if (parts[k].graph.entries() == 0) return;
    std::vector<int> own = metis_order(std::move(parts[k].graph), monitor);
    for (int& v : own) v = parts[k].vertices[v];
    parts[k].vertices = std::move(own);
  });
  for (const Subgraph& part : parts)
    order.insert(order.end(), part.vertices.begin(), part.vertices.end());
}

void try_dissection(const Graph& graph, Elimination& e, double work, Monitor& monitor) {
  std::vector<int> order, last;
  std::vector<Subgraph> parts(
      1, without_dense_vertices(remaining_graph(graph, e, order, monitor), last));
  if (work < kLeastPayback * (kFlopsPerVertex * parts[0].graph.lines() +
                              kFlopsPerEdge * parts[0].graph.entries()))
    return;
  for (int level = 0; level < kSplitLevels; ++level) {
    parts = bisect(std::move(parts), last, monitor);
    // The first separator becomes a dense block, which alone may cost nearly as much as the rival.
    if (level == 0 && std::pow(length(last), 3.0) > e.flops) return;
  }
  order_parts(std::move(parts), order, monitor);
  order.insert(order.end(), last.rbegin(), last.rend());
  Elimination dissected = eliminate(graph, std::move(order));
  if (dissected.flops < e.flops) e = std::move(dissected);
}

}  // namespace

void improve_by_dissection(const Graph& graph, Elimination& e, double factorisations,
                           Monitor& monitor) {
  const double work = factorisations * e.flops;
  const auto is_large = [](int count) { return count > kKeptCount; };
  if (work < kLeastDissectedWork ||
      work < kLeastPayback * kFlopsPerVertex *
                 std::count_if(e.count.begin(), e.count.end(), is_large) / 2)
    return;
  try {
    try_dissection(graph, e, work, monitor);
  } catch (const MemoryError&) {  // Minimum degree will do.
  }
}

}  // namespace lagrangian
