// What a QP method is given, and what it must offer.
#pragma once

#include "core/stall.hpp"
#include "qp/methods/scaled_residuals.hpp"

namespace lagrangian {

// The inputs and shared state of a solve. `start` is in the caller's units, and may be null.
struct QpContext {
  Workspace& workspace;
  const Settings& settings;
  QpIncumbent& incumbent;
  const Point* start;
  // If not zero, the number of iterations after which `auto` turns to another method.
  std::int64_t budget = 0;
  // Set if `auto` chose `alm` to avoid a factor, and will turn to the factor if that is cheaper.
  bool rivals_factor = false;

  Point scaled_start() const {
    return start ? workspace.scaling.scale(*start) : Point::zero(workspace.scaled);
  }
  bool is_out_of_iterations(std::int64_t steps, std::int64_t default_limit) const {
    return (budget && steps >= budget) || incumbent.monitor().reaches_default(steps, default_limit);
  }
};

class Iteration {
 public:
  virtual ~Iteration() = default;

  // Iterates until a conclusive status, one of the monitor's limits (nullopt), or `stalled`. If
  // `stop_on_divergence`, it also returns `diverged` when a step nearly is a certificate, so that
  // the strategy can search for one. Another call resumes the iteration.
  std::optional<Status> run(bool stop_on_divergence) {
    stop_on_divergence_ = stop_on_divergence;
    return iterate();
  }

 protected:
  bool stop_on_divergence_ = true;

 private:
  virtual std::optional<Status> iterate() = 0;
};

// `cautious` starts further inside and takes shorter steps: slower, and for use after a stall.
std::unique_ptr<Iteration> make_interior(const QpContext& context, bool cautious);
std::unique_ptr<Iteration> make_admm(const QpContext& context, bool dual);
std::unique_ptr<Iteration> make_alm(const QpContext& context);
// For a problem that `has_only_equalities`. `Method::kkt` takes a penalty so large that the first
// step is a direct solve of the KKT system.
std::unique_ptr<Iteration> make_equality_multipliers(const QpContext& context, Method method);
// Whether that method takes its steps from `Workspace::direct`, if the data are well conditioned.
bool suits_direct_steps(const Problem& problem, const Settings& settings);

}  // namespace lagrangian
