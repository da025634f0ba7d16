// Mehrotra's (1992) predictor-corrector method with Gondzio's (1996) centrality correctors, on the
// homogeneous embedding of a problem with a quadratic objective (Andersen and Ye 1999; Goulart and
// Chen 2024):
//
//     Px + A'z + qτ = 0,    Ax + s = bτ,    x'Px / τ + q'x + b'z + κ = 0
//
// Each iterate is divided by its τ. If there is no solution, κ and the point then grow without
// limit, along a certificate.
#pragma once

#include "conic/incumbent.hpp"
#include "conic/interior/embedding.hpp"
#include "core/stall.hpp"

namespace lagrangian {

class ConicInterior {
 public:
  // The problem's curved cones must have no long rows. A `lenient` run solves a nearby problem if
  // this one is infeasible or unbounded by less than the usual tolerance.
  ConicInterior(const Reformulation& form, ConicIncumbent& incumbent, bool is_lenient = false);

  double flops() const { return embedding_.flops(); }  // of one factorisation
  // Returns nothing if a limit ended it. `start` is in the variables of the reformulation.
  std::optional<Status> run(const std::optional<ConicPoint>& start = std::nullopt);

 private:
  std::optional<Status> iterate();
  // These set `step_`, and return its length. The first also moves, and returns 0 if it cannot.
  double take_step(bool only_centres);
  double correct_centrality(double sigma, double length);
  double recover_centrality(double length);
  double step_length();
  void judge();
  ConicPoint point() const { return form_.recover(embedding_.point(), false); }

  const Reformulation& form_;
  ConicIncumbent& incumbent_;
  Monitor& monitor_;
  Embedding embedding_;
  EmbeddedStep step_, trial_;

  bool is_lenient_;
  StallRule progress_;
  double ratio_per_mu_ = 0;  // the last verdict's residual over tolerance, per unit of μ
  double last_ratio_ = kInfinity;
  double off_centre_ = kInfinity;  // the last centring step's size, or infinity after another step
  int steps_until_centring_ = -1;  // negative until a point is acceptable
};

}  // namespace lagrangian
