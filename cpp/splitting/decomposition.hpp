// What the dual and the primal decomposition share: the residual of the ties, and how an answer is
// offered and reported.
#pragma once

#include "splitting/master.hpp"
#include "splitting/methods.hpp"
#include "splitting/residual.hpp"

namespace lagrangian {

class Decomposition : public Oracle {
 public:
  void report() override;

 protected:
  Decomposition(const char* method, const Ties& ties, Index count, Index variables,
                const SplitSettings& settings, Monitor& monitor);

  // A cut's findings are each block's x, each block's Ax, the objective, the steps' error, and
  // whatever else the method needs.
  static Vector findings_of(const Vector& x, const Vector& products, double objective, double error,
                            const Vector& more = {});
  auto x_of(const Cut& cut) const { return cut.findings.head(variables_); }
  auto products_of(const Cut& cut) const {
    return cut.findings.segment(variables_, count_ * ties_.rows);
  }
  double objective_of(const Cut& cut) const {
    return cut.findings[variables_ + count_ * ties_.rows];
  }
  double error_of(const Cut& cut) const {
    return cut.findings[variables_ + count_ * ties_.rows + 1];
  }

  // ΣAx - b, or each Ax less their mean.
  Vector misses(const Vector& products) const;
  // The measures of a cut's x, with this gap. `dual` is to be gauged already.
  Measures measure(const Cut& cut, double gap, const Residual& dual);
  void offer(const Measures& measures, const Cut& cut, const Vector& y);

  const Ties& ties_;
  Index count_, variables_;
  const SplitSettings& settings_;
  Monitor& monitor_;
  Tracker tracker_;
  Residual primal_;

 private:
  Outcome shown_;
  bool fresh_ = false;
};

}  // namespace lagrangian
