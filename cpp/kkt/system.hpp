// The KKT system of backend.hpp as the methods use it. It chooses a dense or sparse factor or
// Krylov steps, reuses a factorisation while the shifts are unchanged, and adds iterative
// refinement.
#pragma once

#include "kkt/choice.hpp"
#include "kkt/iterative/krylov_kkt.hpp"
#include "linalg/iterative/refinement.hpp"

namespace lagrangian {

class KktSystem {
 public:
  // With `automatic`, Krylov steps give way to a factor once one shift's have cost as much as it
  // would, and a factor that does not fit in memory gives way to them. An operator has no factor.
  KktSystem(SharedMatrix P, SharedMatrix A, Monitor& monitor,
            LinearSolver solver = LinearSolver::direct);

  // A system with new values in the same sparsity pattern, which reuses the symbolic analysis.
  KktSystem with_values(SharedMatrix P, SharedMatrix A) const;
  // The same matrices, with separate storage for a second factorisation.
  KktSystem clone() const { return with_values(P_, A_); }

  // Returns false if `shift` is unchanged and the factors were reused. `rule` is not compared, so
  // it must be the same in every call. The monitor must outlive the solves that follow.
  bool factor(const Vector& shift, Monitor& monitor, PivotRule rule = PivotRule::quasi_definite);
  // As `factor`, but if `allowed` it uses single precision where that pays. Solutions are then
  // rough, and must be refined.
  bool factor_roughly_if(bool allowed, const Vector& shift, Monitor& monitor);
  bool is_rough() const { return is_rough_; }
  const Pivots& pivots() const { return backend_->pivots(); }  // unless it `is_iterative`

  // `goal` applies to Krylov steps alone.
  void solve(const Vector& rhs, Vector& solution, const SolveGoal& goal = {});
  // The same, but Krylov steps start from `solution`, and `goal` refers to its residual.
  void solve_from(const Vector& rhs, Vector& solution, const SolveGoal& goal);
  // Improves `solution` until each equation's residual is within `allowed`, or stops shrinking.
  Accuracy refine(const Vector& rhs, Vector& solution, const Vector& allowed, int most_steps);

  LinearSolver solver() const { return solver_; }
  bool is_dense() const { return backend_ && backend_->is_dense(); }
  bool is_iterative() const { return krylov_ != nullptr; }
  // Whether its state depends on the solves that it has done.
  bool has_history() const { return has_history_; }
  Cost cost() const { return krylov_ ? krylov_->cost() : backend_->cost(); }

  double krylov_work() const { return krylov_ ? krylov_->work() : 0; }
  // Whether the Krylov work beyond `earlier_work` is more than that of this many factorisations.
  bool has_outspent(double factorisations, double earlier_work);
  // Gives up Krylov steps if a factor can be had, and returns whether it did. `factor` must follow.
  bool change_to_factor(Monitor& monitor);

 private:
  KktSystem(SharedMatrix P, SharedMatrix A, LinearSolver solver)
      : P_(std::move(P)), A_(std::move(A)), solver_(solver) {}
  void change_to_krylov(double factor_cost);
  bool learn_factor_cost();
  template <class Work>
  bool fits_in_memory(Work work);
  void compute_residual(const Vector& rhs, const Vector& solution);
  // Sets `residual_`, and returns max_i |residual_i| / allowed_i.
  double measure(const Vector& rhs, const Vector& solution, const Vector& allowed);

  SharedMatrix P_, A_;
  LinearSolver solver_;
  std::unique_ptr<Backend> backend_;  // One of these two is null.
  std::unique_ptr<KrylovKkt> krylov_;
  // Beside Krylov steps: the way to a factor, if there is one, and its cost.
  std::optional<SparsePlan> plan_;
  double factor_cost_ = kInfinity;
  Monitor* monitor_ = nullptr;
  bool factored_ = false, is_rough_ = false, has_history_ = false;
  Vector shift_, residual_, trial_, product_;
};

}  // namespace lagrangian
