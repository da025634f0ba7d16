// A long row s = b - a'x of a curved cone becomes s = t, with the equation a'x + t = b. The Newton
// system then holds the row as it is, and not its outer product.
#include "conic/transform/transform.hpp"

namespace lagrangian {
namespace {

// The new equations come first, and the new variables last.
class RowLifting final : public ConicTransform {
 public:
  RowLifting(const ConicProblem& p, const std::vector<int>& lifted)
      : lifted_(lifted), count_(length(lifted)) {
    const Index n = p.n();
    Sparse rows;
    rows.extent = n + count_;
    rows.reserve(p.m() + count_, p.A->nonzeros() + 2 * count_);
    problem.b.resize(p.m() + count_);
    const auto copy_row = [&](Index i) {
      problem.b[rows.lines()] = p.b[i];
      p.A->for_each_in_row(i, [&](Index j, double v) { rows.push(j, v); });
    };
    for (Index k = 0; k < count_; ++k) {
      copy_row(lifted[k]);
      rows.push(n + k, 1);
      rows.end_line();
    }
    for (Index i = 0, k = 0; i < p.m(); ++i) {
      if (k < count_ && lifted[k] == i)
        problem.b[rows.lines()] = 0, rows.push(n + k++, -1);
      else
        copy_row(i);
      rows.end_line();
    }
    set_extended_objective(problem, p, n + count_);
    problem.A = make_shared_matrix(DataMatrix::from_rows(std::move(rows), false));
    place_cones(problem, p.equations + count_, p.linear + count_, p.curved);
  }

  ConicPoint recover(const ConicPoint& point, bool) const override {
    return {point.x.head(problem.n() - count_), point.y.tail(problem.m() - count_)};
  }

  std::optional<ConicPoint> forward(const ConicPoint& point) const override {
    ConicPoint image{Vector::Zero(problem.n()), Vector(problem.m())};
    image.x.head(point.x.size()) = point.x;
    image.y.tail(point.y.size()) = point.y;
    for (Index k = 0; k < count_; ++k) {
      image.x[point.x.size() + k] = problem.b[k] - problem.A->row_dot(k, image.x.data());
      image.y[k] = point.y[lifted_[k]];
    }
    return image;
  }

 private:
  std::vector<int> lifted_;
  Index count_;
};

}  // namespace

std::shared_ptr<const ConicTransform> lift_long_rows(const ConicProblem& p) {
  std::vector<int> lifted;
  for (const Cone& cone : p.curved)
    for (int i = cone.first; cone.kind != ConeKind::semidefinite && i < cone.first + cone.rows; ++i)
      if (p.A->row_length(i) > kShortConeRow) lifted.push_back(i);
  return lifted.empty() ? nullptr : std::make_shared<const RowLifting>(p, lifted);
}

}  // namespace lagrangian
