// The KKT system of backend.hpp as the methods use it. It chooses the back end by density, reuses
// the factorisation while the shifts are unchanged, and adds iterative refinement.
#pragma once

#include "kkt/backend.hpp"
#include "linalg/iterative/refinement.hpp"

namespace lagrangian {

class KktSystem {
 public:
  KktSystem(SharedMatrix P, SharedMatrix A, Monitor& monitor);

  // A system with new values in the same sparsity pattern, which reuses the symbolic analysis.
  KktSystem with_values(SharedMatrix P, SharedMatrix A) const;
  // The same matrices, with separate storage for a second factorisation.
  KktSystem clone() const { return with_values(P_, A_); }

  // Returns false if `shift` is unchanged and the factors were reused. `rule` is not compared, so
  // it must be the same in every call.
  bool factor(const Vector& shift, Monitor& monitor, PivotRule rule = PivotRule::quasi_definite);
  // As `factor`, but if `allowed` it uses single precision where that pays. Solutions are then
  // rough, and must be refined.
  bool factor_roughly_if(bool allowed, const Vector& shift, Monitor& monitor);
  bool is_rough() const { return is_rough_; }
  const Pivots& pivots() const { return backend_->pivots(); }
  void solve(const Vector& rhs, Vector& solution) {
    assert(factored_ && rhs.size() == shift_.size() && solution.size() == rhs.size());
    backend_->solve(rhs.data(), solution.data());
  }

  // Improves `solution` until each equation's residual is within `allowed`, or stops shrinking.
  Accuracy refine(const Vector& rhs, Vector& solution, const Vector& allowed, int most_steps);

  bool is_dense() const { return backend_->is_dense(); }
  Cost cost() const { return backend_->cost(); }

 private:
  KktSystem(SharedMatrix P, SharedMatrix A, std::unique_ptr<Backend> backend);
  // Sets `residual_`, and returns max_i |residual_i| / allowed_i.
  double measure(const Vector& rhs, const Vector& solution, const Vector& allowed);

  SharedMatrix P_, A_;
  std::unique_ptr<Backend> backend_;
  bool factored_ = false, is_rough_ = false;
  Vector shift_, residual_, trial_, product_;
};

}  // namespace lagrangian
