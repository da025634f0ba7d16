// Restatements of a conic problem. Each maps the problem forward, and a point or a ray back.
#pragma once

#include "conic/verify/units.hpp"
#include "core/monitor.hpp"

namespace lagrangian {

class ConicTransform {
 public:
  virtual ~ConicTransform() = default;
  // For a ray, b and q count as zero.
  virtual ConicPoint recover(const ConicPoint& point, bool is_ray) const = 0;
  // The image of a start, if the transform has a use for one.
  virtual std::optional<ConicPoint> forward(const ConicPoint&) const { return std::nullopt; }

  ConicProblem problem;
};

// A problem, and the chain of transforms that has been applied to it. Copies share the transforms.
class Reformulation {
 public:
  explicit Reformulation(std::shared_ptr<const ConicTransform> first) : chain_{std::move(first)} {}

  const ConicProblem& problem() const { return chain_.back()->problem; }
  // Null leaves the problem as it is.
  void append(std::shared_ptr<const ConicTransform> next) {
    if (next) chain_.push_back(std::move(next));
  }
  std::optional<ConicPoint> forward(std::optional<ConicPoint> point) const {
    for (const auto& step : chain_)
      if (point) point = step->forward(*point);
    return point;
  }
  ConicPoint recover(ConicPoint point, bool is_ray) const {
    for (auto step = chain_.rbegin(); step != chain_.rend(); ++step)
      point = (*step)->recover(point, is_ray);
    return point;
  }

 private:
  std::vector<std::shared_ptr<const ConicTransform>> chain_;
};

// The interior method multiplies out a curved cone's rows, so wants none longer than this. A
// semidefinite cone's rows may have any length.
inline constexpr Index kShortConeRow = 4;

// These return null if they would change nothing.

// Solves equations for variables, and substitutes those, where that adds no entries.
std::shared_ptr<const ConicTransform> substitute_equations(const ConicProblem& problem,
                                                           Monitor& monitor);
// Gives each long row of a curved cone a variable of its own, and an equation that defines it.
std::shared_ptr<const ConicTransform> lift_long_rows(const ConicProblem& problem);
// Replaces a sparse semidefinite cone by smaller ones, where that saves work.
std::shared_ptr<const ConicTransform> split_sparse_cones(const ConicProblem& problem,
                                                         Monitor& monitor);
// The dual problem, in the same form. It is never null.
std::shared_ptr<const ConicTransform> dualise(const ConicProblem& problem);

// Gives `problem` the objective of `original`, with further variables up to this many.
void set_extended_objective(ConicProblem& problem, const ConicProblem& original, Index size);
// P for the variables `kept`, which become those from `first` on, out of `size`.
SharedMatrix renumbered_curvature(const DataMatrix& P, const std::vector<int>& kept, Index first,
                                  Index size);

}  // namespace lagrangian
