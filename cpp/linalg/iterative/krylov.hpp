// Preconditioned conjugate gradients (Hestenes and Stiefel 1952) for a positive definite matrix K,
// and MINRES (Paige and Saunders 1975) for a symmetric one. The preconditioner M is definite.
//
// In both, `times(v, out)` sets out = Kv and `precondition(r, out)` sets out = M⁻¹r. They improve
// x, and keep `residual` equal to b - Kx. Before each step they ask `is_done(residual, r'M⁻¹r)`.
#pragma once

#include "core/types.hpp"

namespace lagrangian {

// Returns false on meeting a direction whose curvature is not positive.
template <class Times, class Precondition, class IsDone>
bool conjugate_gradients(Vector& x, Vector& residual, Times times, Precondition precondition,
                         IsDone is_done) {
  Vector direction(x.size()), image(x.size());
  precondition(residual, direction);
  for (double size = residual.dot(direction); !is_done(residual, size) && size > 0;) {
    times(direction, image);
    const double curvature = direction.dot(image);
    if (!(curvature > 0)) return false;
    x += (size / curvature) * direction;
    residual -= (size / curvature) * image;
    precondition(residual, image);
    const double before = std::exchange(size, residual.dot(image));
    direction = image + (size / before) * direction;
  }
  return true;
}

// Lanczos' recurrence gives the vectors v and z = M⁻¹v. Givens rotations keep its tridiagonal
// matrix in QR form, whose triangle turns z into the directions w.
template <class Times, class Precondition, class IsDone>
void minres(Vector& x, Vector& residual, Times times, Precondition precondition, IsDone is_done) {
  const Index size = x.size();
  Vector v = residual, z(size), image(size), last_v = Vector::Zero(size), w = last_v,
         last_w = last_v;
  precondition(v, z);
  double beta = std::sqrt(v.dot(z)), last_beta = 1, norm = beta;
  double cosine = -1, sine = 0, above = 0, far_above = 0;  // the last rotation, and its next column
  while (!is_done(residual, norm * norm) && beta > 0) {
    times(z, image);
    const double alpha = z.dot(image) / (beta * beta);
    last_v = (1 / beta) * image - (alpha / beta) * v - (beta / last_beta) * last_v;
    v.swap(last_v);
    precondition(v, image);
    last_beta = std::exchange(beta, std::sqrt(std::max(0.0, v.dot(image))));
    const double off_diagonal = cosine * above + sine * alpha,
                 unrotated = sine * above - cosine * alpha;
    const double diagonal = std::hypot(unrotated, beta);
    if (!(diagonal > 0 && diagonal < kInfinity)) return;
    last_w = (1 / diagonal) * ((1 / last_beta) * z - far_above * last_w - off_diagonal * w);
    w.swap(last_w);
    z.swap(image);
    far_above = sine * beta;
    above = -cosine * beta;
    cosine = unrotated / diagonal;
    sine = beta / diagonal;
    x += (cosine * norm) * w;
    residual = (sine * sine) * residual - (cosine * norm / diagonal) * v;
    norm *= sine;
  }
}

}  // namespace lagrangian
