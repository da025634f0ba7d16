// What a QP method is given, and what it must offer.
#pragma once

#include "qp/review.hpp"

namespace lagrangian {

// One solve's surroundings. `start` is in the caller's units, and may be null.
struct Job {
  Workspace& workspace;
  const Settings& settings;
  Judge& judge;
  const Point* start;
};

class Iteration {
 public:
  virtual ~Iteration() = default;

  // Iterates to a conclusion, to one of the monitor's limits (nullopt), or to `stalled`. `diverged`
  // asks for a search for certificates; if that finds none, another call goes on from there.
  virtual std::optional<Status> run() = 0;
};

// `cautious` takes shorter steps from another start: slower, and for when the usual way stalled.
std::unique_ptr<Iteration> make_interior(const Job& job, bool cautious);
std::unique_ptr<Iteration> make_admm(const Job& job);

}  // namespace lagrangian
