// The kinds of cone, and the interface that each has for the interior method.
//
// For a slack s inside the cone and a multiplier z inside its dual, a cone keeps a "scaling": a
// matrix G with Gs = G'⁻¹z. That common value is λ. The scaled steps G ds and G'⁻¹dz sum to -c,
// where c is λ plus the cone's `correction`. Each class in this folder has:
//
//   first, rows()                    its place among the rows; the pointers below start there
//   degree()                         the parameter of its barrier
//   unit(out)                        the point e for which s = z = e is central, with μ = 1
//   rescale(point)                   sets G, and both scaled vectors to λ. False if not inside.
//   scale(v, out)                    out = Gv, which may not alias v
//   scale_transposed(v, out)         out = G'v
//   correction(point, step, σμ, out) the centring term, and the second-order term of `step`
//   recentre(point, step, band, out) adds to c what would move the products s ∘ z into the band
//   max_step(point, step, limit)     how far s and z may move and stay inside, at most `limit`
//
// A nonsymmetric cone also has `central_step`.
#pragma once

#include "core/enumeration.hpp"

namespace lagrangian {

LAGRANGIAN_ENUM(ConeKind, zero, nonnegative, second_order, exponential, power, semidefinite)

struct Cone {
  ConeKind kind;
  int first, rows;
  double exponent = 0;  // of a power cone

  // Of a semidefinite cone's matrix.
  Index side() const { return std::lround((std::sqrt(8.0 * rows + 1) - 1) / 2); }
  bool is_linear() const { return kind <= ConeKind::nonnegative || rows <= 1; }
};

// Gondzio's (1996) range for the complementarity products after a step of this length.
struct ProductBand {
  double step, least, most;

  // How far a product is outside it. A large one is lowered by no more than `most`.
  double excess(double product) const {
    return std::min(product - clip(product, least, most), most);
  }
};

// A primal-dual point or step, as it is and scaled.
struct ConeVectors {
  double *s, *z, *scaled_s, *scaled_z;

  // From the four columns of a matrix.
  static ConeVectors of(Matrix& M) {
    return {M.col(0).data(), M.col(1).data(), M.col(2).data(), M.col(3).data()};
  }
  ConeVectors from(Index row) const { return {s + row, z + row, scaled_s + row, scaled_z + row}; }
};

}  // namespace lagrangian
