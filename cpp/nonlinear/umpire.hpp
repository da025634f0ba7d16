// The verdict of `minimize`, and the record of its best point. In the caller's units, `solved`
// means
//   - no row is violated by more than tol × max(1, |its bound|), x being within its bounds; and
//   - each entry of ∇f + J'y + z, and each multiplier times its bound's distance, is within
//     tol × max(1, ‖∇f‖), with an allowance for the rounding of f.
#pragma once

#include "core/monitor.hpp"
#include "nonlinear/prepared.hpp"

namespace lagrangian {

// A point of the prepared program, with its rows' multipliers.
struct Estimate {
  Site site;
  Vector y;
};

// In the caller's units. `excess` is the worst residual over what is allowed.
struct Standing {
  Vector multipliers;
  double objective, primal, dual, complementarity;
  double primal_excess, excess;
  double aim_excess;  // the same, where tiny units do not make the test easier
};

// How a method hears of its iterates.
class Listener {
 public:
  virtual ~Listener() = default;
  // Takes the iterate that ends an iteration, and gives a status if the method is to end.
  virtual std::optional<Status> review(const char* method, const Site& site, const Vector& y) = 0;
};

class Umpire final : public Listener {
 public:
  Umpire(const PreparedProgram& program, const Estimate& start, double tolerance, Monitor& monitor);

  // `solved` or `diverged`.
  std::optional<Status> review(const char* method, const Site& site, const Vector& y) override;
  Standing assess(const Site& site, const Vector& y) const;

  // Whether the point is infeasible and `y`, which has the violations' signs, shows that no small
  // move would lessen them. If so it becomes the answer.
  bool accept_infeasible(const Site& site, const Vector& y);
  void keep(const Site& site, const Vector& y);

  const Estimate& best() const { return best_; }
  // Whether the latest iterate is far from feasible, beside its own size.
  bool left_constraints() const { return left_constraints_; }
  double tolerance() const { return tolerance_; }

 private:
  bool is_running_away(const Site& site);

  const PreparedProgram& p_;
  double tolerance_;
  Monitor& monitor_;
  Estimate best_;
  Standing best_standing_;
  double far_, last_size_ = 0;
  int far_steps_ = 0;
  bool left_constraints_ = false;
};

}  // namespace lagrangian
