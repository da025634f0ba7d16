// Estimates the residual r = rhs - Kv of a saddle-point system without a product with K, as
// Freivalds (1977) checks a matrix product. For a fixed random u, u'r = u'rhs - (Ku)'v costs two
// dot products, and its mean square is a multiple of ‖r‖₂². Each of the two block equations has
// eight such u, so the chance that an estimate is 30 times too small is about 1e-11.
#pragma once

#include "kkt/saddle/method.hpp"

namespace lagrangian {

class ResidualSketch {
 public:
  ResidualSketch(const SaddleMatrices& matrices, Monitor& monitor);

  // For each row of `rhs` and of `solutions`, estimates of ‖r‖₂ in the two block equations.
  Matrix norms(ConstBlock rhs, ConstBlock solutions, Monitor& monitor) const;

 private:
  // Each u is a column of `probes_`, the first equation's part above the second's. K times the two
  // parts are the two halves of `images_`.
  Matrix probes_, images_;
  Index n_;
};

}  // namespace lagrangian
