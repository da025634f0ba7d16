#include "kkt/iterative/krylov_kkt.hpp"

#include "core/errors.hpp"
#include "linalg/iterative/krylov.hpp"

namespace lagrangian {
namespace {

// With a P that is not diagonal, the primal form serves unless more than a few rows outweigh H by
// this factor. Each of those few costs a step or two.
constexpr Index kFewStiffRows = 20;
constexpr double kStiffestRow = 1e6;
// A solve is given this many steps, or twice the work of its preconditioner, before a stronger one
// is tried. The limit then doubles.
constexpr double kPatientSteps = 100;
// The lines that the preconditioner keeps at first, for each unknown, and their growth.
constexpr double kFirstKeptLines = 0.5;
constexpr double kKeptLinesGrowth = 1.2;
// The ordering and the analysis cost this much for each line that is kept.
constexpr double kAnalysisCostPerLine = 500;
// A solve ends once a run of this many steps, and as many as came before, has not halved the
// residual.
constexpr double kLeastIdleSteps = 1000;
// The residual cannot be reduced beyond this, for its rounding.
constexpr double kLeastReduction = 1e-14;
constexpr double kKrylovCheckpointWork = 1e6;

}  // namespace

KrylovKkt::KrylovKkt(SharedMatrix P, SharedMatrix A)
    : P_(std::move(P)),
      A_(std::move(A)),
      n_(A_->cols()),
      m_(A_->rows()),
      is_P_diagonal_(P_->is_diagonal()),
      P_diagonal_(P_->diagonal().cwiseAbs()),
      recent_solve_(kPatientSteps * step_cost(*P_, *A_)) {}

// With each entry of A over the roots of its two diagonal entries, the condensed matrices are
// I + A'A and I + AA'. They share their large eigenvalues, so the one with fewer lines that matter
// has the fewer small ones.
KrylovKkt::Form KrylovKkt::choose_form() const {
  const Vector of_x = inverse_.head(n_), of_y = inverse_.tail(m_);
  const Array rows = weighted_squares(*A_, false, of_x).cwiseProduct(of_y);
  if (!is_P_diagonal_)
    return (rows > kStiffestRow).count() > kFewStiffRows ? Form::whole : Form::primal;
  const Array columns = weighted_squares(*A_, true, of_y).cwiseProduct(of_x);
  return (rows > 1).count() <= (columns > 1).count() ? Form::dual : Form::primal;
}

void KrylovKkt::set_shift(const Vector& shift) {
  shift_ = inverse_ = shift;
  inverse_.head(n_) += P_diagonal_;
  inverse_ = (shift.array() < kRemovedPivot).select(inverse_.cwiseInverse(), 0.0);
  const Form last = std::exchange(form_, choose_form());
  if ((last == Form::primal) != (form_ == Form::primal)) kept_lines_ = 0;
  // Keep fewer lines if their factor took longer than the steps.
  if (kept_lines_ > 0 && 2 * factor_cost_ > work_on_shift())
    kept_lines_ /= std::sqrt(kKeptLinesGrowth);
  if (form_ != Form::primal) {
    gram_.assign(*A_, true, inverse_.head(n_), shift.tail(m_));
    gram_.precondition_by_diagonal(Vector::Zero(m_));
  } else if (is_P_diagonal_) {
    gram_.assign(*A_, false, inverse_.tail(m_), shift.head(n_) + P_diagonal_);
    gram_.precondition_by_diagonal(Vector::Zero(n_));
  } else {
    gram_.assign(*A_, false, inverse_.tail(m_), shift.head(n_));
    gram_.precondition_by_diagonal(P_diagonal_);
  }
  is_prepared_ = false;
  factor_cost_ = 0;
  work_at_shift_ = work_;
  work_ += 8 * step_cost(*P_, *A_);
}

double KrylovKkt::setup_cost() const {
  return 8 * step_cost(*P_, *A_) + kAnalysisCostPerLine * kept_lines_ + factor_cost_;
}

double KrylovKkt::step_cost() const {
  return gram_.step_cost() + (form_ == Form::whole ? step_cost(*P_, *A_)
                              : is_P_diagonal_     ? 0
                                                   : P_->stored());
}

// In the primal form, whole lines were measured not to make up for the entries of P that are left
// out.
bool KrylovKkt::can_strengthen() const {
  return kept_lines_ < gram_.lines() && (is_P_diagonal_ || form_ == Form::whole);
}

// Keeps more lines whole, unless that would cost much more than the `work` that the solve has
// taken.
void KrylovKkt::strengthen(double work, Monitor& monitor) {
  if (!can_strengthen()) return;
  const double count = std::min<double>(
      gram_.lines(), 1 + std::max(kFirstKeptLines * gram_.size(), kKeptLinesGrowth * kept_lines_));
  const double cost = gram_.precondition_by_lines(static_cast<Index>(count), 2 * work, monitor);
  work_ += kAnalysisCostPerLine * count;
  if (cost > 2 * work) return;
  kept_lines_ = count;
  work_ += factor_cost_ = cost;
}

Vector KrylovKkt::condense(const Vector& rhs) const {
  const Vector present = (shift_.array() < kRemovedPivot).select(rhs, 0.0),
               weighted = present.cwiseProduct(inverse_);
  if (form_ == Form::whole) return present;
  if (form_ == Form::primal) {
    Vector condensed = present.head(n_);
    A_->add_transposed_times(weighted.data() + n_, condensed.data());
    return (inverse_.head(n_).array() > 0).select(condensed, 0.0);
  }
  Vector condensed(m_);
  A_->times(weighted.data(), condensed.data());
  return (inverse_.tail(m_).array() > 0).select(condensed - present.tail(m_), 0.0);
}

void KrylovKkt::expand(const Vector& unknowns, const Vector& rhs, Vector& solution) const {
  if (form_ == Form::whole) return void(solution = unknowns);
  auto x = solution.head(n_), y = solution.tail(m_);
  if (form_ == Form::primal) {
    x = unknowns;
    A_->times(x.data(), y.data());
    y = (y - rhs.tail(m_)).cwiseProduct(inverse_.tail(m_));
  } else {
    y = unknowns;
    A_->transposed_times(y.data(), x.data());
    x = (rhs.head(n_) - x).cwiseProduct(inverse_.head(n_));
  }
}

template <class IsDone>
void KrylovKkt::iterate(Vector& unknowns, Vector& residual, IsDone is_done) {
  Vector product(n_), r_y(m_), z_y(m_);
  if (form_ != Form::whole) {
    const bool has_removed = (shift_.head(n_).array() >= kRemovedPivot).any();
    const auto times = [&](const Vector& v, Vector& out) {
      gram_.times(v, out);
      if (is_P_diagonal_) return;
      P_->times(v.data(), product.data());
      has_removed ? out += (inverse_.head(n_).array() > 0).select(product, 0.0) : out += product;
    };
    conjugate_gradients(
        unknowns, residual, times,
        [&](const Vector& r, Vector& out) { gram_.precondition(r, out); }, is_done);
    return;
  }
  const auto times = [&](const Vector& v, Vector& out) {
    P_->times(v.data(), out.data());
    A_->times_both(v.data(), out.data() + n_, v.data() + n_, out.data());
    out.head(n_) += shift_.head(n_).cwiseProduct(v.head(n_));
    out.tail(m_) -= shift_.tail(m_).cwiseProduct(v.tail(m_));
    out = (inverse_.array() > 0).select(out, 0.0);
  };
  const auto precondition = [&](const Vector& r, Vector& out) {
    gram_.precondition(r_y = r.tail(m_), z_y);
    out << r.head(n_).cwiseProduct(inverse_.head(n_)), z_y;
  };
  minres(unknowns, residual, times, precondition, is_done);
}

bool KrylovKkt::solve(const Vector& rhs, Vector& solution, const SolveGoal& goal, double most_work,
                      Monitor& monitor) {
  if (!std::exchange(is_prepared_, true) && kept_lines_ >= 1 && gram_.lines() > 0) {
    const double cost = gram_.precondition_by_lines(static_cast<Index>(kept_lines_),
                                                    4 * recent_solve_ + setup_cost(), monitor);
    const bool is_built = cost <= 4 * recent_solve_ + setup_cost();
    work_ += kAnalysisCostPerLine * kept_lines_ + (factor_cost_ = is_built ? cost : 0);
    if (!is_built) kept_lines_ /= kKeptLinesGrowth * kKeptLinesGrowth;
  }
  Vector residual = condense(rhs), unknowns = Vector::Zero(residual.size());
  // Squares of a residual in extreme units would overflow or vanish.
  const double unit = std::exp2(std::ilogb(clip(largest(residual), 1e-300, 1e300)));
  residual /= unit;
  Vector strictness;
  if (goal.allowed)
    strictness =
        unit * goal.allowed->segment(form_ == Form::dual ? n_ : 0, residual.size()).cwiseInverse();
  const double start = work_;
  double steps = 0, last_progress = 0, gained = 1, next_checkpoint = work_;
  double patience = std::max(kPatientSteps * step_cost(), 2 * setup_cost());
  for (bool goes_on = true; goes_on;) {
    goes_on = false;
    double first = 0, lowest = kInfinity, gain = 1;
    const double cost = step_cost();
    iterate(unknowns, residual, [&](const Vector& r, double size) {
      if (first == 0) first = size;
      if (size < 0.25 * lowest) lowest = size, last_progress = steps;
      gain = std::sqrt(size / first);
      if (!(gained * gain > std::max(goal.reduction, kLeastReduction))) return true;
      if (goal.allowed && largest(r.cwiseProduct(strictness)) <= 1) return true;
      if (steps - last_progress > kLeastIdleSteps + last_progress || work_ - start > goal.most_work)
        return true;
      if (work_ >= next_checkpoint) {
        monitor.checkpoint();
        next_checkpoint = work_ + kKrylovCheckpointWork;
      }
      goes_on = work_on_shift() > most_work || (work_ - start > patience && can_strengthen());
      ++steps;
      work_ += cost;
      return goes_on;
    });
    if (!goes_on) break;
    if (work_on_shift() > most_work) return false;
    gained *= gain;
    strengthen(work_ - start, monitor);
    patience = work_ - start + std::max(work_ - start, 2 * setup_cost());
  }
  recent_solve_ = 0.5 * (recent_solve_ + work_ - start + step_cost());
  expand(unit * unknowns, rhs, solution);
  return true;
}

}  // namespace lagrangian
