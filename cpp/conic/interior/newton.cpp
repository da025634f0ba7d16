#include "conic/interior/newton.hpp"

namespace lagrangian {
namespace {

// A factor that needs more steps of refinement than this is better replaced by a sharper one. If
// there is none, it may take the second number.
constexpr int kFewCorrections = 3, kMostCorrections = 10;
// A correction must remove this fraction of the squared error. What dependent equations leave
// cannot be removed, and trying to would take a huge step.
constexpr double kLeastGain = 0.1;

}  // namespace

ConicNewton::ConicNewton(const ConicProblem& p, ConeProduct& cones, Monitor& monitor)
    : matrix(p, cones, monitor),
      problem_(p),
      cones_(cones),
      monitor_(monitor),
      kept_(matrix.kept_rows()),
      residual_rhs_(Vector::Zero(matrix.size())),
      work_weights_(residual_rhs_),
      rows_(Vector::Zero(p.m())),
      scaled_rows_(rows_),
      rhs_(residual_rhs_),
      weights_(p.n() + length(kept_)) {}

ConicStep ConicNewton::make_step() const { return {problem_.n(), problem_.m(), length(kept_)}; }

void ConicNewton::set_residuals(const Vector& dual, const Vector& primal) {
  const Index n = problem_.n();
  dual_ = dual;
  primal_ = primal;
  cones_.scale(primal.data(), scaled_rows_.data());
  for (const int i : kept_) scaled_rows_[i] = rows_[i] = 0;
  primal_work_ = scaled_rows_.squaredNorm();
  cones_.scale_transposed(scaled_rows_.data(), rows_.data());
  problem_.A->transposed_times(rows_.data(), rhs_.data());
  residual_rhs_.head(n) = -dual - rhs_.head(n);
  work_weights_.head(n) = dual - rhs_.head(n);
  for (Index k = 0; k < length(kept_); ++k)
    work_weights_[n + k] = residual_rhs_[n + k] = -primal[kept_[k]];
}

void ConicNewton::reduce(const Vector& u, Vector& rhs) {
  rhs.setZero(matrix.size());
  rows_ = u;
  for (Index k = 0; k < length(kept_); ++k) {
    const double entry = std::exchange(rows_[kept_[k]], 0.0);
    if (k < problem_.equations) continue;
    const double root = cones_.orthant.diagonal[kept_[k] - problem_.equations];
    rhs[problem_.n() + k] = entry / (root * root);
  }
  problem_.A->transposed_times(rows_.data(), rhs.data());
}

void ConicNewton::solve(double eta, const Vector& rhs, Vector& reduced) {
  rhs_ = rhs + eta * residual_rhs_;
  matrix.solve(rhs_, reduced);
}

// In the eliminated rows, dz = G'G(η r_p + A dx) - u.
double ConicNewton::residual_work(double eta, const Vector& u, const Vector& reduced) const {
  double work = work_weights_.dot(reduced) + u.dot(primal_) - eta * primal_work_;
  for (const int i : kept_) work -= u[i] * primal_[i];
  return work;
}

// Given dx, and in `s` the ds that the second equation asks for. A null c is zero.
void ConicNewton::complete(ConicStep& step, const Vector& reduced, const Vector* c) {
  const ConeVectors d = ConeVectors::of(step.cones);
  cones_.scale(d.s, d.scaled_s);
  if (c)
    step.cones.col(3) = -*c - step.cones.col(2);
  else
    step.cones.col(3) = -step.cones.col(2);
  cones_.scale_transposed(d.scaled_z, d.z);
  for (Index k = 0, n = problem_.n(); k < length(kept_); ++k) {
    const int i = kept_[k];
    const double wanted = std::exchange(d.s[i], 0.0);
    d.z[i] = reduced[n + k];
    if (i >= problem_.equations) {
      const double inverse = 1 / cones_.orthant.diagonal[i - problem_.equations];
      d.scaled_z[i] = inverse * d.z[i];
      d.scaled_s[i] = -d.scaled_z[i] - (c ? (*c)[i] : 0);
      d.s[i] = inverse * d.scaled_s[i];
    }
    step.error[n + k] = d.s[i] - wanted;
  }
}

void ConicNewton::expand(double eta, const Vector& c, const Vector& reduced, ConicStep& step) {
  step.x = reduced.head(problem_.n());
  problem_.A->times(step.x.data(), rows_.data());
  step.cones.col(0) = -eta * primal_ - rows_;
  complete(step, reduced, &c);
}

void ConicNewton::multiply_dual(ConicStep& step) const {
  problem_.P->times(step.x.data(), step.error.data());
  problem_.A->add_transposed_times(step.cones.col(1).data(), step.error.data());
}

// The generalised conjugate residual method (Eisenstat, Elman and Schultz 1983), preconditioned by
// the factor. Unlike plain refinement it also removes a few directions in which that is far off.
Accuracy ConicNewton::refine(double eta, ConicStep& step, double dual_bound, double primal_bound) {
  const Index n = problem_.n(), size = step.error.size();
  multiply_dual(step);
  step.error.head(n) += eta * dual_;
  weights_.head(n).setConstant(1 / dual_bound);
  weights_.tail(size - n).setConstant(1 / primal_bound);
  const auto inner = [&](const ConicStep& a, const ConicStep& b) {
    return a.error.cwiseProduct(weights_).dot(b.error.cwiseProduct(weights_));
  };
  const auto ratio = [&] { return largest(step.error.cwiseProduct(weights_)); };
  int k = 0;
  for (const int most = matrix.can_sharpen() ? kFewCorrections : kMostCorrections;
       k < most && ratio() > 1; ++k) {
    monitor_.checkpoint();
    if (k == length(corrections_)) corrections_.push_back(make_step());
    ConicStep& correction = corrections_[k];
    rhs_.head(size) = -step.error;
    matrix.solve(rhs_, solution_);
    correction.x = solution_.head(n);
    problem_.A->times(correction.x.data(), rows_.data());
    correction.cones.col(0) = -rows_;
    complete(correction, solution_, nullptr);
    multiply_dual(correction);
    for (int earlier = 0; earlier < k; ++earlier) {
      const ConicStep& other = corrections_[earlier];
      correction.add(-inner(correction, other) / inner(other, other), other);
    }
    const double overlap = inner(step, correction),
                 length = -overlap / inner(correction, correction);
    if (!(-length * overlap >= kLeastGain * inner(step, step))) break;
    step.add(length, correction);
  }
  return {ratio(), k};
}

}  // namespace lagrangian
