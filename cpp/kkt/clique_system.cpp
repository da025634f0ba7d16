#include "kkt/clique_system.hpp"

#include "core/machine.hpp"
#include "linalg/sparse/dissection.hpp"

namespace lagrangian {
namespace {

// The matrix is stored dense if it is this small, or if one clique or the constant fills this much.
constexpr Index kAlwaysDenseOrder = 24;
constexpr double kDenseFill = 0.5;
// For each entry of a clique: its place and value, and the graph and the analysis or the factor.
constexpr double kBytesPerDenseEntry = 28, kBytesPerSparseEntry = 60;
// About as many as an interior method takes. It decides how hard to try for an ordering.
constexpr double kCliqueFactorisations = 20;

Index triangle_size(Index order) { return order * (order + 1) / 2; }

}  // namespace

CliqueSystem::CliqueSystem(const Sparse& constant, const Sparse& cliques, bool is_precise,
                           Monitor& monitor)
    : size_(constant.lines()), constants_(constant.value), constant_places_(constant.entries()) {
  Index entries = 0, fullest = constant.entries();
  for (Index k = 0; k < cliques.lines(); ++k) {
    const Index own = triangle_size(cliques.start[k + 1] - cliques.start[k]);
    entries += own;
    fullest = std::max(fullest, own);
  }
  const bool is_dense =
      !is_precise && (size_ <= kAlwaysDenseOrder || fullest >= kDenseFill * triangle_size(size_));
  const Index stored = is_dense ? triangle_size(size_) : entries + constant.entries() + size_;
  require_countable(std::max(entries, is_dense ? stored : 2 * stored),
                    "entries in the Newton system");
  require_memory(4.0 * entries + (is_dense ? kBytesPerDenseEntry : kBytesPerSparseEntry) * stored,
                 "the Newton system");
  clique_places_.resize(entries);
  flops_ = std::pow(size_, 3) / 3;
  if (is_dense) {
    place_densely(constant, cliques);
    return;
  }
  const Sparse triangle = place_sparsely(constant, cliques, monitor);
  const Graph graph = graph_of(triangle);
  Elimination elimination = order_by_minimum_degree(graph, monitor);
  improve_by_dissection(graph, elimination, kCliqueFactorisations, monitor);
  flops_ = elimination.flops;
  if (is_precise)
    precise_.emplace(triangle, std::move(elimination));
  else
    sparse_.emplace(std::make_shared<const Symbolic>(triangle, elimination, monitor));
}

// The strict lower triangle by columns, and then the diagonal.
void CliqueSystem::place_densely(const Sparse& constant, const Sparse& cliques) {
  first_diagonal_ = triangle_size(size_ - 1);
  const auto place = [&](Index i, Index j) {
    return static_cast<int>(i == j ? first_diagonal_ + j : j * size_ - triangle_size(j + 1) + i);
  };
  for (int k = 0; k < size_; ++k)
    for (int p = constant.start[k]; p < constant.start[k + 1]; ++p)
      constant_places_[p] = place(std::max(k, constant.index[p]), std::min(k, constant.index[p]));
  int* next = clique_places_.data();
  for (Index k = 0; k < cliques.lines(); ++k)
    for (int a = cliques.start[k]; a < cliques.start[k + 1]; ++a)
      for (int b = a; b < cliques.start[k + 1]; ++b)
        *next++ = place(cliques.index[b], cliques.index[a]);
}

// Returns the off-diagonal pattern, whose entries come before the diagonal.
Sparse CliqueSystem::place_sparsely(const Sparse& constant, const Sparse& cliques,
                                    Monitor& monitor) {
  // For each entry of `cliques`: its clique's end, the start of its column among the places, and
  // the next entry of the same unknown.
  struct Membership {
    int end, place, next;
  };
  std::vector<Membership> memberships(cliques.entries());
  std::vector<int> latest(size_, -1);
  for (int k = 0, place = 0; k < cliques.lines(); ++k)
    for (int a = cliques.start[k], end = cliques.start[k + 1]; a < end; place += end - a++)
      memberships[a] = {end, place, std::exchange(latest[cliques.index[a]], a)};
  Sparse triangle;
  triangle.extent = size_;
  triangle.start.reserve(size_ + 1);
  triangle.index.reserve(constant.entries() + length(clique_places_) - cliques.entries());
  std::vector<int> place_of(size_, -1);
  for (int k = 0; k < size_; ++k) {
    if (k % 1024 == 1023) monitor.checkpoint();
    const auto place = [&](int other) {
      if (place_of[other] < triangle.start.back()) {
        place_of[other] = static_cast<int>(triangle.entries());
        triangle.index.push_back(other);
      }
      return place_of[other];
    };
    for (int p = constant.start[k]; p < constant.start[k + 1]; ++p)
      constant_places_[p] = place(constant.index[p]);
    for (int a = latest[k]; a >= 0; a = memberships[a].next)
      for (int b = a + 1; b < memberships[a].end; ++b)
        clique_places_[memberships[a].place + b - a] = place(cliques.index[b]);
    triangle.end_line();
  }
  first_diagonal_ = triangle.entries();
  for (Index a = 0; a < cliques.entries(); ++a)
    clique_places_[memberships[a].place] = static_cast<int>(first_diagonal_ + cliques.index[a]);
  return triangle;
}

bool CliqueSystem::factor(const Vector& floor, Monitor& monitor) {
  if (precise_) return precise_->factor(std::get<1>(values_).data(), floor, monitor);
  const double* below = std::get<0>(values_).data();
  diagonal_ = ConstVectorView(below + first_diagonal_, size_);
  if (sparse_) {
    sparse_->factor(below, diagonal_, floor, monitor);
    return sparse_->pivots().repairs() == 0;
  }
  const Block M = dense_.prepare(size_);
  for (Index j = 0; j < size_; below += size_ - ++j) {
    std::fill(M.column(j) + std::max<Index>(0, j - kAboveDiagonal), M.column(j) + j, 0.0);
    M.column(j)[j] = diagonal_[j];
    std::copy_n(below, size_ - j - 1, M.column(j) + j + 1);
  }
  dense_.pivots.floor = floor;
  return dense_.try_factor(monitor);
}

void CliqueSystem::solve(const Vector& rhs, Vector& solution) {
  solution.resize(size_);
  if (precise_) return precise_->solve(rhs.data(), solution.data());
  if (sparse_) return sparse_->solve(rhs.data(), solution.data());
  solution = rhs;
  dense_.solve(solution.data());
}

}  // namespace lagrangian
