#include "conic/interior/reduced_matrix.hpp"

#include "conic/transform/transform.hpp"
#include "kkt/backend.hpp"

namespace lagrangian {
namespace {

// A longer inequality is kept, so that the ordering may choose when to eliminate it.
constexpr Index kShortInequality = 3;
static_assert(kShortInequality <= kShortConeRow);
// A second-order cone on more variables is bordered.
constexpr Index kMostBlockColumns = 12;

template <class Curved, class Kind>
constexpr bool is_a = std::is_same_v<std::decay_t<Curved>, Kind>;

double rounded(double sum) { return sum; }
double rounded(const CompensatedSum& sum) { return sum.value(); }
void accumulate(double& sum, double term) { sum += term; }
void accumulate(CompensatedSum& sum, double term) { sum.add(term); }
void accumulate_dot(double& sum, const double* a, const double* b, Index count) {
  for (Index k = 0; k < count; ++k) sum += a[k] * b[k];
}
void accumulate_dot(CompensatedSum& sum, const double* a, const double* b, Index count) {
  sum.add(compensated_dot(a, b, count));
}

}  // namespace

// Sets `columns_` to the variables in these rows, and `position_` to each one's place among them.
void ReducedMatrix::gather_columns(Index first, Index rows) {
  for (const int j : columns_) position_[j] = -1;
  columns_.clear();
  for (Index i = first; i < first + rows; ++i)
    problem_.A->for_each_in_row(i, [&](Index j, double) {
      if (std::exchange(position_[j], 0) < 0) columns_.push_back(static_cast<int>(j));
    });
  std::sort(columns_.begin(), columns_.end());
  for (int k = 0; k < length(columns_); ++k) position_[columns_[k]] = k;
}

void ReducedMatrix::add_row(Index i) {
  problem_.A->for_each_in_row(i, [&](Index j, double v) {
    cliques_.index.push_back(static_cast<int>(j));
    entries_.push_back(v);
  });
  cliques_.end_line();
}

template <class Curved>
void ReducedMatrix::plan(Curved& cone) {
  gather_columns(cone.first, cone.rows());
  const Index count = length(columns_);
  const auto add_line = [&](Sparse& lines) {
    lines.index.insert(lines.index.end(), columns_.begin(), columns_.end());
    lines.end_line();
  };
  if constexpr (is_a<Curved, SecondOrder>) {
    bordered_.push_back(count > kMostBlockColumns);
    if (bordered_.back()) {
      room_ = std::max(room_, 2 * cone.rows());
      for (Index i = 0; i < cone.rows(); ++i) add_row(cone.first + i);
      add_line(borders_);
      return add_line(borders_);
    }
  }
  add_line(cliques_);
  if constexpr (is_a<Curved, Semidefinite>) {
    schur_.emplace_back(*problem_.A, cone, count, position_);
  } else {
    const Index start = length(entries_);
    entries_.resize(start + count * cone.rows());
    room_ = std::max(room_, count * cone.rows());
    for (Index i = 0; i < cone.rows(); ++i)
      problem_.A->for_each_in_row(cone.first + i, [&](Index j, double v) {
        entries_[start + position_[j] * cone.rows() + i] = v;
      });
  }
}

void ReducedMatrix::build_system(bool is_precise) {
  Sparse constant;
  for (Index i = 0; i < problem_.n(); ++i, constant.end_line())
    problem_.P->for_each_in_row(i, [&](Index j, double v) {
      if (j > i) constant.push(j, v);
    });
  for (const int i : kept_) {
    problem_.A->for_each_in_row(i, [&](Index j, double v) { constant.push(j, v); });
    constant.end_line();
  }
  for (Index k = 0; k < borders_.lines(); ++k, constant.end_line())
    for (int p = borders_.start[k]; p < borders_.start[k + 1]; ++p)
      constant.push(borders_.index[p], 0);
  first_border_entry_ = constant.entries() - borders_.entries();
  floor_.resize(constant.lines());
  system_ = std::make_unique<CliqueSystem>(constant, cliques_, is_precise, monitor_);
}

ReducedMatrix::ReducedMatrix(const ConicProblem& p, ConeProduct& cones, Monitor& monitor)
    : problem_(p),
      cones_(cones),
      monitor_(monitor),
      curvature_(p.P->diagonal()),
      position_(p.n(), -1) {
  for (int i = 0; i < p.linear; ++i)
    (i < p.equations || p.A->row_length(i) > kShortInequality ? kept_ : short_rows_).push_back(i);
  for (const int i : short_rows_) add_row(i);
  cones.for_each_curved([&](auto& cone) { plan(cone); });
  monitor.checkpoint();
  build_system(false);
  scaled_.resize(room_);
  sums_.setZero(2 * p.n());
}

// One pass over the lists that the constructor made, in the same order.
template <class Sum>
class ReducedMatrix::Assembly {
 public:
  Assembly(ReducedMatrix& matrix, const Shifts& shifts)
      : M_(matrix),
        shifts_(shifts),
        values_(matrix.system_->reset<Sum>()),
        clique_place_(matrix.system_->clique_places()),
        border_place_(matrix.system_->constant_places() + matrix.first_border_entry_),
        entry_(matrix.entries_.data()) {}

  void run() {
    const Index n = M_.problem_.n(), equations = M_.problem_.equations;
    const auto root_of = [&](int i) { return M_.cones_.orthant.diagonal[i - equations]; };
    for (const int i : M_.short_rows_) add_row(root_of(i));
    M_.cones_.for_each_curved([&](auto& cone) { add_cone(cone); });
    for (Index j = 0; j < n; ++j) {
      accumulate(diagonal(j), M_.curvature_[j]);
      const double shift = shifts_.primal + shifts_.relative * rounded(diagonal(j));
      accumulate(diagonal(j), shift);
      M_.floor_[j] = kPivotFloor * shift;
    }
    for (Index k = 0; k < length(M_.kept_); ++k) {
      const double inverse = k < equations ? 0 : 1 / root_of(M_.kept_[k]);
      set_pivot(n + k, -inverse * inverse - shifts_.dual);
    }
  }

 private:
  Sum& diagonal(Index k) { return values_[M_.system_->diagonal_place(k)]; }
  void set_pivot(Index k, double value) {
    diagonal(k) = value;
    M_.floor_[k] = kPivotFloor * value;
  }
  Index next_clique_size() {
    ++clique_;
    return M_.cliques_.start[clique_] - M_.cliques_.start[clique_ - 1];
  }

  // Adds B'B to the next clique.
  void add_gram(const double* B, Index rows, Index count) {
    for (Index j = 0; j < count; ++j)
      for (Index i = j; i < count; ++i)
        accumulate_dot(values_[*clique_place_++], B + i * rows, B + j * rows, rows);
  }

  void add_row(double root) {
    const Index count = next_clique_size();
    assert(count <= kShortConeRow);
    double row[kShortConeRow];
    for (Index j = 0; j < count; ++j) row[j] = root * *entry_++;
    add_gram(row, 1, count);
  }

  // G'G = dI + uu' - vv'. The unknown for u has the pivot -1, and that for v has +1.
  void add_bordered(const SecondOrder& cone) {
    double *u = M_.scaled_.data(), *v = u + cone.rows();
    const double root = std::sqrt(cone.split(u, v));
    const Sparse &cliques = M_.cliques_, &borders = M_.borders_;
    for (Index i = 0; i < cone.rows(); ++i) {
      const double* a = entry_;
      for (int p = cliques.start[clique_]; p < cliques.start[clique_ + 1]; ++p, ++a) {
        M_.sums_[2 * cliques.index[p]] += *a * u[i];
        M_.sums_[2 * cliques.index[p] + 1] += *a * v[i];
      }
      add_row(root);
    }
    const Index unknown = M_.problem_.n() + length(M_.kept_) + border_;
    for (const int term : {0, 1}) {
      for (int p = borders.start[border_]; p < borders.start[border_ + 1]; ++p)
        values_[*border_place_++] = std::exchange(M_.sums_[2 * borders.index[p] + term], 0);
      ++border_;
    }
    set_pivot(unknown, -1);
    set_pivot(unknown + 1, 1 + std::max(shifts_.relative, kRounding));
    M_.floor_[unknown + 1] = kPivotFloor * kRounding;
  }

  void add_cone(Semidefinite& cone) {
    const Index count = next_clique_size();
    SchurBlock& block = M_.schur_[schur_++];
    if constexpr (std::is_same_v<Sum, double>) {
      const Matrix& term = block.form(cone, M_.monitor_);
      for (Index j = 0; j < count; ++j)
        for (Index i = j; i < count; ++i) values_[*clique_place_++] += term(i, j);
    } else {
      add_gram(block.scaled_columns(cone, M_.monitor_).data(), cone.rows(), count);
    }
  }

  template <class Curved>
  void add_cone(Curved& cone) {
    if constexpr (is_a<Curved, SecondOrder>)
      if (M_.bordered_[second_order_++]) return add_bordered(cone);
    const Index count = next_clique_size(), rows = cone.rows();
    double* B = M_.scaled_.data();
    for (Index j = 0; j < count; ++j, entry_ += rows) cone.scale(entry_, B + j * rows);
    add_gram(B, rows, count);
  }

  ReducedMatrix& M_;
  const Shifts& shifts_;
  Sum* values_;
  const int *clique_place_, *border_place_;
  const double* entry_;
  Index clique_ = 0, second_order_ = 0, schur_ = 0, border_ = 0;
};

bool ReducedMatrix::factor(const Shifts& shifts) {
  is_precise() ? Assembly<CompensatedSum>(*this, shifts).run()
               : Assembly<double>(*this, shifts).run();
  return system_->factor(floor_, monitor_);
}

bool ReducedMatrix::sharpen(double most_precise_flops) {
  if (!can_sharpen_) return false;
  bool has_changed = false;
  double flops = system_->flops();
  for (SchurBlock& block : schur_) {
    has_changed |= block.sharpen();
    flops += block.uses_gram() ? block.gram_flops() : kInfinity;
  }
  if (has_changed) return true;
  can_sharpen_ = false;
  if (flops > most_precise_flops) return false;
  build_system(true);
  return true;
}

}  // namespace lagrangian
