// A quasi-definite matrix that is a constant plus a sum of dense blocks, each on a clique of its
// unknowns. The blocks' values change between factorisations, and their pattern does not.
#pragma once

#include "linalg/dense/ldl.hpp"
#include "linalg/sparse/ldl.hpp"
#include "linalg/sparse/precise_ldl.hpp"

namespace lagrangian {

class CliqueSystem {
 public:
  // `constant` holds each off-diagonal entry once. If a clique covers it too, it must be in the
  // line of its lesser index. Each line of `cliques` lists unknowns in increasing order. A precise
  // system is summed and factored in double-double arithmetic.
  CliqueSystem(const Sparse& constant, const Sparse& cliques, bool is_precise, Monitor& monitor);

  bool is_precise() const { return precise_.has_value(); }
  // Resets the matrix to the constant, and returns its values for the caller to add to. `Sum` is
  // `CompensatedSum` if the system is precise, and otherwise `double`.
  template <class Sum>
  Sum* reset();
  // Offsets among the values: of a diagonal entry, of each entry of `constant`, and of the entries
  // of each clique's lower triangle by columns, one clique after another.
  Index diagonal_place(Index k) const { return first_diagonal_ + k; }
  const int* constant_places() const { return constant_places_.data(); }
  const int* clique_places() const { return clique_places_.data(); }

  // `floor` is as in `Pivots`. Returns false if a pivot needed repair. The factor is then unusable.
  bool factor(const Vector& floor, Monitor& monitor);
  void solve(const Vector& rhs, Vector& solution);
  double flops() const { return flops_; }

 private:
  void place_densely(const Sparse& constant, const Sparse& cliques);
  Sparse place_sparsely(const Sparse& constant, const Sparse& cliques, Monitor& monitor);

  Index size_, first_diagonal_ = 0;
  double flops_;
  std::tuple<std::vector<double>, std::vector<CompensatedSum>> values_;
  Vector diagonal_;
  std::vector<double> constants_;
  std::vector<int> constant_places_, clique_places_;
  std::optional<SparseLdl> sparse_;  // The dense factor is used if there is neither of these.
  std::optional<PreciseLdl> precise_;
  DenseLdl dense_;
};

template <class Sum>
Sum* CliqueSystem::reset() {
  std::vector<Sum>& values = std::get<std::vector<Sum>>(values_);
  values.assign(first_diagonal_ + size_, 0.0);
  for (Index p = 0; p < length(constants_); ++p) values[constant_places_[p]] = constants_[p];
  return values.data();
}

}  // namespace lagrangian
