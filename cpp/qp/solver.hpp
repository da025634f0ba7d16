// A QP with all that is kept from one solve to the next, and the choice of methods.
#pragma once

#include "qp/method.hpp"

namespace lagrangian {

struct Solution {
  Status status;
  Method method;
  Point point;
  Assessment assessment;
  std::optional<Vector> certificate;  // (z, y) if infeasible, a ray if unbounded
  std::int64_t iterations;
  double seconds;
};

class Solver {
 public:
  explicit Solver(const Settings& settings) : settings_(settings) {}

  // Reuses what still fits `problem` from earlier solves. `start` may be null.
  Solution solve(const Problem& problem, const Point* start, Monitor& monitor);

  // Throws `NonConvexError`, unless the settings waive the test. A matrix is tested once.
  void check_convexity(const SharedMatrix& P, Monitor& monitor);

  const Settings& settings() const { return settings_; }

 private:
  std::optional<Status> run(Judge& judge, const Point* start);
  std::optional<Status> run_automatic(const Job& job);
  std::optional<Status> attempt(Method method, const Job& job, bool cautious = false);
  Workspace& workspace_for(const Problem& problem, Monitor& monitor);

  Settings settings_;
  Method method_ = Method::interior;  // the last to run
  SharedMatrix convex_;
  std::unique_ptr<Workspace> workspace_;
};

}  // namespace lagrangian
