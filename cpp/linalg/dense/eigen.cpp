#include "linalg/dense/eigen.hpp"

#include "core/machine.hpp"
#include "core/threads.hpp"
#include "linalg/dense/tile.hpp"

namespace lagrangian {
namespace {

constexpr Index kStripRegisters = 4;
// The QL iteration takes under two steps for an eigenvalue on average. LAPACK allows this many.
constexpr int kMostQlSteps = 30;
// Columns or eigenvalues between checkpoints.
constexpr Index kEigenCheckpoint = 64;

// Replaces x by v, where (I - vv')x is a multiple of the first unit vector. Returns that multiple.
double make_reflector(double* x, Index size) {
  const double tail = dot(x + 1, x + 1, size - 1), head = std::exchange(x[0], 0.0);
  if (tail < kEpsilon * kEpsilon * kEpsilon) {
    std::fill_n(x, size, 0.0);
    return head;
  }
  const double norm = std::copysign(std::sqrt(head * head + tail), head);
  x[0] = head + norm;
  VectorView(x, size) *= 1 / std::sqrt(norm * x[0]);
  return -norm;
}

}  // namespace

// Step k applies the update A -= vw' + wv' of step k - 1 and multiplies by its own reflector u, in
// one pass. The pass covers the lower triangle in whole registers, so the diagonal blocks are full.
void SymmetricEigen::tridiagonalise(Monitor& monitor) {
  const Index n = work_.cols(), height = work_.rows();
  scratch_.setZero(height, 4);
  double *w = &scratch_(0, 1), *product = &scratch_(0, 2), *dots = &scratch_(0, 3);
  const double* v = scratch_.data();
  for (Index k = 0; k < n; ++k) {
    if (k % kEigenCheckpoint == kEigenCheckpoint - 1) monitor.checkpoint();
    double* u = &work_(0, k);
    for (Index i = k; i < n; ++i) u[i] -= v[i] * w[k] + w[i] * v[k];
    values_[k] = u[k];
    std::fill_n(u, k + 1, 0.0);
    subdiagonal_[k] = k + 1 < n ? make_reflector(u + k + 1, n - k - 1) : 0;
    std::fill_n(product, height, 0.0);
    for (Index j = k + 1; j < n; ++j) {
      double* column = &work_(0, j);
      const Lanes v_j = Lanes::all(-v[j]), w_j = Lanes::all(-w[j]), u_j = Lanes::all(u[j]);
      const auto update = [&](Index i) {
        Lanes a = Lanes::load(column + i), sum = Lanes::load(product + i);
        a.add_product(Lanes::load(v + i), w_j);
        a.add_product(Lanes::load(w + i), v_j);
        sum.add_product(a, u_j);
        a.store(column + i);
        sum.store(product + i);
        return a;
      };
      Index i = j / Lanes::size * Lanes::size;
      update(i);
      Lanes below = Lanes::all(0);
      while ((i += Lanes::size) < n) below.add_product(update(i), Lanes::load(u + i));
      dots[j] = below.sum();
    }
    for (Index i = k + 1; i < n; ++i) w[i] = product[i] + dots[i];
    w[k] = 0;
    add_multiple(-0.5 * dot(u + k, w + k, n - k), u + k, n - k, w + k);
    v = u;
  }
}

// With Wilkinson's shift. The matrix has been scaled so that its largest entry is 1.
void SymmetricEigen::iterate(bool records, Monitor& monitor) {
  const int n = static_cast<int>(values_.size());
  double *d = values_.data(), *e = subdiagonal_.data();
  rotations_.clear();
  sweeps_.clear();
  for (int first = 0; first < n; ++first) {
    if (first % kEigenCheckpoint == kEigenCheckpoint - 1) monitor.checkpoint();
    for (int step = 0; step < kMostQlSteps; ++step) {
      int last = first;
      while (std::abs(e[last]) > 0.5 * kEpsilon) ++last;
      if (last == first) break;
      const double half = (d[first + 1] - d[first]) / (2 * e[first]);
      double g =
          d[last] - d[first] + e[first] / (half + std::copysign(std::sqrt(half * half + 1), half));
      double sine = 1, cosine = 1, moved = 0;
      int i = last - 1;
      for (; i >= first; --i) {
        const double f = sine * e[i], b = cosine * e[i], square = f * f + g * g;
        if (square < kLeastPositive) break;
        const double norm = e[i + 1] = std::sqrt(square), inverse = norm * (1 / square);
        sine = f * inverse;
        cosine = g * inverse;
        const double diagonal = d[i + 1] - moved, r = (d[i] - diagonal) * sine + 2 * cosine * b;
        moved = sine * r;
        d[i + 1] = diagonal + moved;
        g = cosine * r - b;
        if (records) rotations_.push_back({cosine, sine});
      }
      d[i + 1] -= moved;
      e[i + 1] = g;
      e[last] = 0;
      if (records) sweeps_.push_back({i + 1, last});
    }
  }
}

void SymmetricEigen::diagonalise(const Matrix& M, bool records, Monitor& monitor) {
  const Index n = M.cols();
  const bool is_finite = all_finite(M);
  const double size = is_finite ? std::max(largest(M), kLeastPositive) : kNaN;
  if (work_.cols() != n) {
    require_memory(4.0 * sizeof(double) * n * n, "an eigendecomposition");
    values_.resize(n);
    subdiagonal_.resize(n);
    work_.resize(round_up(n, Lanes::size), n);
  }
  work_.setZero();
  if (is_finite) work_.topRows(n) = (1 / size) * M;
  tridiagonalise(monitor);
  iterate(records, monitor);
  values_ *= size;
}

// Multiplies these rows of the identity by each reflection, and then by each rotation.
template <int Registers>
void SymmetricEigen::form_rows(Index first, double* strip, Matrix& vectors) const {
  constexpr Index kHeight = Registers * Lanes::size;
  const Index n = values_.size(), rows = std::min(kHeight, n - first);
  const auto at = [&](int r, Index j) { return strip + j * kHeight + r * Lanes::size; };
  std::fill_n(strip, kHeight * n, 0.0);
  for (Index i = 0; i < rows; ++i) strip[(first + i) * kHeight + i] = 1;
  Lanes held[Registers];
  for (Index k = 0; k + 2 < n; ++k) {
    const double* v = &work_(0, k);
    for (Lanes& sum : held) sum = Lanes::all(0);
    for (Index j = k + 1; j < n; ++j)
      for (int r = 0; r < Registers; ++r)
        held[r].add_product(Lanes::load(at(r, j)), Lanes::all(-v[j]));
    for (Index j = n - 1; j > k; --j) {
      const Lanes factor = Lanes::all(v[j]);
      for (int r = 0; r < Registers; ++r) {
        Lanes entries = Lanes::load(at(r, j));
        entries.add_product(held[r], factor);
        entries.store(at(r, j));
      }
    }
  }
  const Rotation* rotation = rotations_.data();
  for (const Sweep sweep : sweeps_) {
    for (int r = 0; r < Registers; ++r) held[r] = Lanes::load(at(r, sweep.last));
    for (Index j = sweep.last - 1; j >= sweep.first; --j, ++rotation) {
      const Lanes cosine = Lanes::all(rotation->cosine), sine = Lanes::all(rotation->sine),
                  minus_sine = Lanes::all(-rotation->sine);
      for (int r = 0; r < Registers; ++r) {
        const Lanes left = Lanes::load(at(r, j));
        Lanes right = left * sine, next = left * cosine;
        right.add_product(held[r], cosine);
        next.add_product(held[r], minus_sine);
        right.store(at(r, j + 1));
        held[r] = next;
      }
    }
    for (int r = 0; r < Registers; ++r) held[r].store(at(r, sweep.first));
  }
  for (Index j = 0; j < n; ++j) std::copy_n(at(0, j), rows, &vectors(first, j));
}

void SymmetricEigen::decompose(Matrix& M, Monitor& monitor) {
  diagonalise(M, true, monitor);
  constexpr Index kHeight = kStripRegisters * Lanes::size;
  const Index n = M.cols(), strips = (n + kHeight - 1) / kHeight;
  const int workers = workers_for(10.0 * n * n * n, monitor);
  strips_.resize(kHeight * n, workers);
  const auto form = [&](Index strip, int worker) {
    const Index first = strip * kHeight;
    with_width((n - first + Lanes::size - 1) / Lanes::size,
               [&](auto registers) { form_rows<registers>(first, &strips_(0, worker), M); });
  };
  strips > 1 ? parallel_for(strips, workers, monitor, form) : form(0, 0);
}

}  // namespace lagrangian
