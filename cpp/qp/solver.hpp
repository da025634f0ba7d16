// A QP solve from end to end, and all that is kept from one solve to the next.
#pragma once

#include "qp/diagnose/certificate_search.hpp"
#include "qp/methods/active_set/active_set.hpp"
#include "qp/transform/expansion.hpp"
#include "qp/transform/lifting.hpp"
#include "qp/verify/convexity.hpp"

namespace lagrangian {

struct Solution {
  Status status;
  Method method;
  Point point;
  Optimality optimality;
  std::optional<Vector> certificate;  // (z, y) if infeasible, a ray if unbounded
  std::int64_t iterations = 0;
  double seconds = 0;
};

struct Start {
  const Point* point = nullptr;
  bool outdated = false;  // It solved a problem with other data, so is not tested for optimality.
};

// Throws `InputError` if the method named in the settings cannot solve this kind of problem.
void require_suitable(const Problem& problem, const Settings& settings);

class Solver {
 public:
  // Reuses the scaling and factors of an earlier solve with the same matrix objects.
  Solution solve(const Problem& problem, const Settings& settings, Start start, Monitor& monitor);

  // Throws `NonConvexError`. A matrix is tested once.
  void check_convexity(const SharedMatrix& P, LinearSolver solver, Monitor& monitor);
  void assume_convex(const SharedMatrix& P, Convexity convexity = Convexity::semidefinite) {
    convex_ = P;
    convexity_ = convexity;
  }

  // The cached scaling and factors depend slightly on the q and bounds that they were built with.
  // This builds them from `typical` for all problems with its matrices, so that results do not
  // depend on the order of solves.
  void derive_from(const Problem& typical) { typical_ = &typical; }
  void forget_iterates();

 private:
  // The arguments and state of one solve.
  struct Call {
    const Problem& problem;
    const Settings& settings;
    Start start;
    QpIncumbent& incumbent;
    CertificateSearch& search;
    Monitor& monitor;
  };

  // How the solve of an equivalent problem ended. Unless it is final, the problem as it was given
  // is solved next.
  struct Restated {
    bool is_final = false;
    std::optional<Status> status;
  };

  Solution solve_expanded(const Problem& problem, const Settings& settings, Start start,
                          Monitor& monitor);
  Solution solve_as_given(const Problem& problem, const Settings& settings, Start start,
                          Monitor& monitor);
  Solution solve_within_rounding(const Problem& problem, const Settings& settings, Start start,
                                 Monitor& monitor);
  void leave_saddle(const Problem& problem, Settings settings, Solution& solution,
                    Monitor& monitor);
  void move_to_vertex(const Problem& problem, const Settings& settings, Solution& solution,
                      Monitor& monitor);
  std::optional<Status> run(const Call& call);
  std::optional<Status> run_active_set(const Call& call);
  Restated run_restated(const Call& call);
  Restated run_presolved(const Call& call);
  Restated run_lifted(const Call& call);
  Restated run_equivalent(const Equivalent& equivalent, Solver& inner, Start start,
                          const Call& call);
  std::optional<Status> run_scaled(const Call& call);
  std::optional<Status> run_in(Workspace& workspace, const Call& call, Start start);
  const Problem& reference_for(const Problem& problem) const;

  Method method_ = Method::interior;  // the last to run
  SharedMatrix convex_;
  Convexity convexity_ = Convexity::semidefinite;
  const Problem* typical_ = nullptr;
  std::unique_ptr<Workspace> workspace_;
  std::unique_ptr<DualActiveSet> active_set_;
  // Recovered from a vertex of the presolved problem, where pivots cost less.
  std::optional<Point> near_vertex_;
  Expansion expansion_;
  Lifted lifted_;
  std::unique_ptr<Solver> lifted_solver_;
};

}  // namespace lagrangian
