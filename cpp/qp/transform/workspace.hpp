// What outlives a solve: the scaled problem, the analysis of its KKT system, and its factors.
#pragma once

#include "kkt/direct.hpp"
#include "kkt/system.hpp"
#include "qp/transform/scaling.hpp"

namespace lagrangian {

class Workspace {
 public:
  // Reuses the symbolic analysis of `previous` if P and A have the same sparsity patterns.
  Workspace(const Problem& problem, bool equilibrate, LinearSolver solver,
            const Workspace* previous, Monitor& monitor);

  bool is_for(const Problem& problem, bool equilibrate, LinearSolver solver) const {
    return problem.P == P_ && problem.A == A_ && equilibrate == equilibrated_ &&
           solver == kkt.solver();
  }

  // Scales the problem's q and bounds into `scaled`. Returns false if their magnitudes are too far
  // from those that the equilibration was computed for.
  bool adopt_vectors(const Problem& problem);

  // A second factor, for a polish that must not disturb a method's own.
  KktSystem& spare_kkt();

  // Factors P and A, with every row an equality, on the first call. Returns whether `direct`
  // exists.
  bool factor_directly(DirectKkt::Precision precision, Monitor& monitor);

  Scaling scaling;
  Problem scaled;
  KktSystem kkt;
  std::unique_ptr<DirectKkt> direct;

 private:
  SharedMatrix P_, A_;
  bool equilibrated_, tried_direct_ = false;
  Eigen::Array2d sizes_;  // of the objective and of the bounds
  std::optional<KktSystem> spare_;
};

}  // namespace lagrangian
