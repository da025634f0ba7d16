// Which method runs on which restatement of a conic problem, and what follows if it gives up.
#pragma once

#include "conic/incumbent.hpp"
#include "conic/transform/scaling.hpp"

namespace lagrangian {

class ConicStrategy {
 public:
  ConicStrategy(const ConicSettings& settings, ConicIncumbent& incumbent);

  // Returns nothing if a limit ended it.
  std::optional<Status> run(const std::optional<ConicPoint>& start);
  // The one that ran last.
  ConicMethod method() const { return method_; }

 private:
  std::optional<Status> run_methods(const std::optional<ConicPoint>& start);
  std::optional<Status> run_admm(const std::optional<ConicPoint>& start, double most_flops);
  std::optional<Status> search_certificate();
  Reformulation presolved(bool may_split) const;
  Reformulation form_for_interior(bool may_split) const;

  const ConicSettings& settings_;
  ConicIncumbent& incumbent_;
  Monitor& monitor_;
  ConicMethod method_;
  std::shared_ptr<const ConicScaling> scaling_;
};

}  // namespace lagrangian
