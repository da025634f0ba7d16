#include "kkt/choice.hpp"

#include "kkt/iterative/krylov_kkt.hpp"

namespace lagrangian {
namespace {

// Krylov steps are tried if a factorisation costs this many of them: without rows, with a diagonal
// P, and otherwise. A whole solve was measured to need about six times as many, and a direct one
// costs about six factorisations by minimum degree.
constexpr double kStepsWithoutRows = 150, kStepsWithDiagonal = 500, kStepsInGeneral = 2500;
// The gain on a problem whose steps cost less than this is not worth the risk.
constexpr double kLeastStepCost = 5e4;
// An ordering costs about this much for each entry of a graph that fills in.
constexpr double kOrderingCostPerEntry = 200;
// A smaller graph is always ordered.
constexpr Index kLeastUnorderedEntries = 500'000;
// The estimate from its width is rough, so must exceed the least avoided cost by this factor.
constexpr double kClearlyWide = 20;
constexpr double kOrderingsBeforeAsking = 8;
// A vertex of more than this many times the mean degree is a hub. Hubs make a graph look wide
// though it falls apart without them.
constexpr double kHubDegree = 4;

// The most vertices, of those with three or more neighbours, in a level of a breadth-first search
// that avoids hubs. In a mesh a level is a separator of nearly the least size. In a random graph
// none is small. A tree has wide levels too, so only vertices that close a cycle are counted.
double widest_level(const Graph& graph) {
  const auto degree = [&](int v) { return graph.start[v + 1] - graph.start[v] - 1; };
  double branching = 0, entries = 0;
  for (int v = 0; v < graph.lines(); ++v)
    if (degree(v) > 2) ++branching, entries += degree(v);
  const double hub = kHubDegree * entries / std::max(1.0, branching);
  std::vector<int> level(graph.lines(), -1), queue;
  double widest = 0;
  for (int root = 0; root < graph.lines(); ++root) {
    if (level[root] >= 0 || degree(root) > hub) continue;
    queue.assign(1, root);
    level[root] = 0;
    double width = 0;
    for (Index k = 0; k < length(queue); ++k) {
      const int v = queue[k];
      if (k > 0 && level[v] != level[queue[k - 1]]) width = 0;
      int earlier = 0;
      for (int p = graph.start[v]; p < graph.start[v + 1]; ++p) {
        const int other = graph.index[p];
        earlier += level[other] >= 0 && level[other] <= level[v] && other != v;
        if (level[other] >= 0 || degree(other) > hub) continue;
        level[other] = level[v] + 1;
        queue.push_back(other);
      }
      widest = std::max(widest, width += earlier > 1 && degree(v) > 2);
    }
  }
  return widest;
}

}  // namespace

std::optional<double> cost_of_avoided_factor(SparsePlan& plan, const DataMatrix& P,
                                             const DataMatrix& A, Monitor& monitor) {
  const double step_cost = KrylovKkt::step_cost(P, A);
  const double steps = A.rows() == 0     ? kStepsWithoutRows
                       : P.is_diagonal() ? kStepsWithDiagonal
                                         : kStepsInGeneral;
  const double least = steps * std::max(kLeastStepCost, step_cost);
  monitor.checkpoint();
  const Index entries = plan.graph().entries();
  if (entries >= kLeastUnorderedEntries &&
      std::pow(widest_level(plan.graph()), 3) / 50 > kClearlyWide * least)
    return kOrderingsBeforeAsking * kOrderingCostPerEntry * entries;
  const double cost = plan.factor_cost(monitor);
  return cost > least ? std::optional(cost) : std::nullopt;
}

}  // namespace lagrangian
