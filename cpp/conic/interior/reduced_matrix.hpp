// The Newton matrix once the cones' rows have been eliminated:
//
//     [ P + A_c' G'G A_c   A_k'    ]
//     [ A_k                -(G'G)⁻¹ ]
//
// The "kept" rows k are the equations, for which (G'G)⁻¹ is zero, and the long linear inequalities.
// Each other cone adds a dense block on the variables in its rows. A large second-order cone adds
// its rows one by one, and a term of rank two through two further unknowns (Domahidi, Chu and Boyd
// 2013). The matrix is regularised, so its solutions must be refined.
#pragma once

#include "conic/cones/product.hpp"
#include "conic/interior/schur.hpp"
#include "conic/problem.hpp"
#include "kkt/clique_system.hpp"

namespace lagrangian {

class ReducedMatrix {
 public:
  ReducedMatrix(const ConicProblem& problem, ConeProduct& cones, Monitor& monitor);

  const std::vector<int>& kept_rows() const { return kept_; }
  // Vectors have the variables, then the kept rows, and then entries that must be zero on the
  // right.
  Index size() const { return floor_.size(); }

  // `primal` and `relative` times the diagonal are added to the variables' diagonal, and `dual` is
  // subtracted from the kept rows'.
  struct Shifts {
    double primal, dual, relative;
  };
  // Returns false if rounding has spoilt the factor.
  bool factor(const Shifts& shifts);
  void solve(const Vector& rhs, Vector& solution) { system_->solve(rhs, solution); }
  // Takes the next step in accuracy that is affordable, and returns whether there was one: first
  // Gram matrices for the semidefinite cones, and then double-double arithmetic. `factor` must
  // follow.
  bool sharpen(double most_precise_flops);
  bool can_sharpen() const { return can_sharpen_; }  // false once that is known
  bool is_precise() const { return system_->is_precise(); }
  double flops() const { return system_->flops(); }

 private:
  template <class Sum>
  class Assembly;

  void gather_columns(Index first, Index rows);
  void add_row(Index i);
  template <class Curved>
  void plan(Curved& cone);
  void build_system(bool is_precise);

  const ConicProblem& problem_;
  ConeProduct& cones_;
  Monitor& monitor_;
  std::vector<int> kept_, short_rows_;
  Sparse cliques_, borders_;     // the variables of each dense block, and of each term of rank one
  std::vector<double> entries_;  // those of A in each block but the semidefinite ones, by columns
  std::vector<char> bordered_;   // for each `SecondOrder`
  std::vector<SchurBlock> schur_;
  std::unique_ptr<CliqueSystem> system_;
  bool can_sharpen_ = true;
  Index first_border_entry_ = 0;  // among the system's constant entries
  Vector curvature_, floor_;
  // Workspace: a cone's scaled block and the most entries it needs, and the two terms of rank one.
  Index room_ = 0;
  Vector scaled_, sums_;
  std::vector<int> columns_, position_;
};

}  // namespace lagrangian
