// Iterative refinement (Wilkinson 1963): x ← x + M⁻¹(b - Kx), where M is a regularised or
// inaccurate factorisation of K. A step that does not reduce the error is discarded.
#pragma once

#include "core/types.hpp"

namespace lagrangian {

struct Accuracy {
  double error;  // max_i |r_i| / tol_i
  int steps;
};

// `measure(v)` computes the residual r of v and returns its error. `correct(out)` sets out = M⁻¹r
// for the latest r. Stops when the error is at most 1, after `max_steps`, or when a step fails to
// divide the error by more than `min_reduction`.
template <class Measure, class Correct>
Accuracy refine(Vector& solution, Vector& trial, int max_steps, double min_reduction,
                Measure measure, Correct correct) {
  Accuracy accuracy{measure(solution), 0};
  trial.resize(solution.size());
  while (accuracy.error > 1 && accuracy.error < kInfinity && accuracy.steps < max_steps) {
    ++accuracy.steps;
    correct(trial);
    trial += solution;
    const double error = measure(trial), before = accuracy.error;
    if (error < before) {
      solution.swap(trial);
      accuracy.error = error;
    }
    if (!(min_reduction * error < before)) break;
  }
  return accuracy;
}

// A factor in single precision is worth refining if each step multiplies the error by at most this.
inline constexpr double kSlowestContraction = 3e-3;

// Estimates the spectral radius of I - M⁻¹K by the power method, where `apply(v, out)` sets
// out = M⁻¹Kv, and entry j is measured as scale[j] · v[j]. An estimate below `kSlowestContraction`
// is returned only after the start has shrunk 1e9-fold. So it misses an eigenvalue of 1 or more
// only if the start is orthogonal to that eigenvector to nine digits.
template <class Apply>
double contraction_rate(const Vector& scale, Apply apply) {
  Vector v = probe_vector(scale.size()).normalized().cwiseQuotient(scale), image(v.size());
  double slowest = 0;
  for (double left = 1; left > 1e-9;) {
    apply(v, image);
    v -= image;
    const double rate = v.cwiseProduct(scale).norm();
    if (!(rate <= kSlowestContraction)) return kInfinity;
    slowest = std::max(slowest, rate);
    left *= rate;
    if (rate > 0) v /= rate;
  }
  return slowest;
}

// Refines a solution from a factor in single precision until its error is that of one in double.
// `correct(out)` sets out = M⁻¹(b - K · solution). The first correction shows the rate of
// contraction, if it is slower than `rate`, and that sets the number of steps: a test of the
// residual would stop while small blocks of the solution were still inexact. Returns false if the
// rate is too slow.
template <class Correct>
bool refine_from_single(Vector& solution, double rate, Correct correct) {
  // The first solve's error is about cond(K) · 1e-7, and the aim cond(K) · 1e-17.
  constexpr double kGain = 1e-10;
  Vector correction(solution.size());
  const double size = largest(solution);
  double gained = 1;
  do {
    correct(correction);
    if (!all_finite(correction)) return false;
    if (gained == 1 && size > 0) rate = std::max(rate, largest(correction) / size);
    if (rate > kSlowestContraction) return false;
    solution += correction;
    gained *= std::max(rate, 1e-7);
  } while (gained > kGain);
  return true;
}

}  // namespace lagrangian
