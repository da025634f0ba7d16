// Presolve: removes the rows and columns of a sparse LP or QP that simple rules can settle.
#pragma once

#include "core/monitor.hpp"
#include "qp/transform/equivalent.hpp"
#include "qp/transform/presolve/postsolve.hpp"

namespace lagrangian {

class PresolveModel;

class Presolved final : public Equivalent {
 public:
  // Whether the problem is sparse, and large enough to repay an attempt.
  static bool suits(const Problem& problem);
  Presolved(const Problem& problem, Monitor& monitor);

  // Farkas multipliers of the caller's problem, not yet verified, if a rule met a contradiction.
  const std::optional<Vector>& conflict() const { return conflict_; }
  // Whether enough was removed. Only then do the members below apply. No variable may be left.
  bool is_useful() const { return reduced_.A != nullptr; }

  const Problem& problem() const override { return reduced_; }
  Point recover(const Point& point) const override { return expand(point, false); }
  Point recover_certificate(const Point& certificate) const override {
    return expand(certificate, true);
  }

 private:
  void extract(const PresolveModel& model);
  Point expand(const Point& point, bool is_certificate) const;

  const Problem& original_;
  Problem reduced_;
  std::vector<int>
      lines_;  // the caller's number for each variable, and then each row, that is left
  Postsolve postsolve_;
  std::optional<Vector> conflict_;
};

}  // namespace lagrangian
