// ADMM on the homogeneous embedding (O'Donoghue, Chu, Parikh and Boyd 2016; O'Donoghue 2021), as
// Douglas-Rachford splitting in v = s - y / ρ and t = τ - κ / ρ_τ. Anderson acceleration is applied
// to every few steps taken as one.
#pragma once

#include "conic/admm/step.hpp"
#include "conic/incumbent.hpp"
#include "core/stall.hpp"
#include "linalg/iterative/anderson.hpp"

namespace lagrangian {

class ConicAdmm {
 public:
  // `start` is in the variables of the reformulation.
  ConicAdmm(const Reformulation& form, const std::optional<ConicPoint>& start, LinearSolver solver,
            ConicIncumbent& incumbent);

  // Returns nothing if a limit ended it, `iteration_limit` after this many iterations of its own,
  // and `diverged` if the iterates suggest that there is no solution but do not prove it. It can
  // then be run again, and will not say so twice.
  std::optional<Status> run(double most_iterations);

 private:
  std::optional<Status> iterate(double most_iterations);
  void project();
  void advance();
  void restart();
  void adapt();
  Vector whole_x() const { return x_ + tau_ * origin_; }
  std::optional<Status> judge();
  std::optional<Status> seek_certificate();
  ConicPoint point() const { return form_.recover({origin_ + x_ / tau_, y_ / tau_}, false); }

  const Reformulation& form_;
  const ConicProblem& problem_;
  ConicIncumbent& incumbent_;
  Monitor& monitor_;
  ConicPenalties penalties_;
  LinearStep step_;
  Projector projector_;
  Anderson anderson_;

  double t_ = 1, tau_ = 1;
  Vector v_, x_, s_, y_, origin_;          // x is measured from τ · origin.
  Vector residual_;                        // τb - Ax - s
  Vector roots_;                           // as in `Projector`, for each curved cone
  Vector reflected_, anchor_;              // The second is v at the last Anderson step.
  Vector marked_x_, marked_s_, marked_y_;  // at the last adaptation

  StallRule progress_;
  std::int64_t count_ = 0, since_restart_ = 0, next_verdict_, next_adaptation_;
  double first_x_size_ = 0;
  int suspicions_ = 0;
};

}  // namespace lagrangian
