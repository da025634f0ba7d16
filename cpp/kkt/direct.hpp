// The KKT system [P A'; A 0] of well-conditioned dense data, factored as it stands.
//
// If P is clearly positive definite and the rows of A clearly independent, an LDL' that takes P
// first needs neither pivoting nor shifts, and so proves both. A large system is factored in single
// precision, at twice the speed, and each solution refined in double (Langou et al. 2006; Carson
// and Higham 2018). It is factored again in double once its solves have cost as much.
#pragma once

#include "core/data_matrix.hpp"
#include "linalg/dense/ldl.hpp"

namespace lagrangian {

class DirectKkt {
 public:
  // With `automatic` the last bits of a solution depend on how many came before it.
  enum class Precision { automatic, only_double };

  // Whether P is dense, or is diagonal beside a dense A, and A has no more rows than columns.
  static bool suits(const DataMatrix& P, const DataMatrix& A);
  // Null unless the matrices, which must be equilibrated, are well conditioned.
  static std::unique_ptr<DirectKkt> factor(SharedMatrix P, SharedMatrix A, Precision precision,
                                           Monitor& monitor);
  virtual ~DirectKkt() = default;

  // The result is as accurate as a solve in double precision, but has not been checked.
  void solve(const Vector& rhs, Vector& solution, Monitor& monitor);
  // The same for each row of X, in place.
  void solve_rows(Block X, Monitor& monitor);

  // Prepares for this many solves, by moving to double precision if that is now cheaper.
  void expect(Index solves, Monitor& monitor);
  bool is_single() const { return single_.size() > 0; }

 protected:
  DirectKkt(SharedMatrix P, SharedMatrix A)
      : P_(std::move(P)), A_(std::move(A)), n_(A_->cols()), p_(A_->rows()) {}

  // Each returns whether the factor is usable.
  virtual bool factor_single(Monitor& monitor) = 0;
  virtual bool factor_double(Monitor& monitor) = 0;
  // How many solves in single precision cost as much more as a factorisation in double. Zero if
  // single precision does not pay even for the first.
  virtual Index solves_in_single() const = 0;

  // Returns false if refinement contracts too slowly.
  virtual bool solve_single(const Vector& rhs, Vector& solution, Monitor& monitor) = 0;
  virtual void solve_double(const Vector& rhs, Vector& solution, Monitor& monitor) = 0;
  virtual void solve_rows_double(Block X, Monitor& monitor) = 0;

  SharedMatrix P_, A_;
  Index n_, p_;
  DenseLdlOf<float> single_;
  DenseLdl double_;
  // Set by `factor_double` if the pivots show enough ill-conditioning that a solve gains digits
  // from a step of refinement, even where its backward error is already small.
  bool needs_refinement_ = false;

 private:
  void move_to_double(Monitor& monitor);

  Index solves_left_ = 0;
};

// True proves a dense P positive definite, by a factorisation in single precision. False proves
// nothing: P may be small, or too ill-conditioned for that.
bool is_clearly_definite(const SharedMatrix& P, Monitor& monitor);

}  // namespace lagrangian
