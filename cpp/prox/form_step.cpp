#include "prox/form_step.hpp"

#include "kkt/system.hpp"
#include "linalg/products.hpp"

namespace lagrangian {
namespace {

// A hundred times tighter than the outer methods' default tolerance.
constexpr Tolerance kInnerTolerance{1e-10, 1e-10};
constexpr std::int64_t kInnerIterations = 5000;
// Iterative refinement aims at this relative residual. If the first solves with a factorisation
// need none, the residual is checked only every `kCheckPeriod` solves.
constexpr double kSolveAccuracy = 1e-11;
constexpr int kFirstChecks = 2, kCheckPeriod = 16, kRefinements = 10;

// Without constraints, the step is one quasi-definite system in x and the residuals of X and M.
class LinearStep final : public FormStep {
 public:
  LinearStep(const QuadraticForm& form, const SharedMatrix& M, Vector damping, Monitor& monitor)
      : q_(form.q),
        damping_(std::move(damping)),
        rows_(stack(form.X, M)),
        kkt_(form.P, rows_, monitor),
        shift_(Vector::Ones(q_.size() + rows_->rows())),
        rhs_(shift_.size()),
        solution_(shift_.size()),
        allowed_(shift_.size()),
        X_entry_(form.X->largest_entry()),
        M_entry_(M->largest_entry()),
        Xty_size_(X_entry_ * largest(form.y)) {
    rhs_.segment(q_.size(), form.y.size()) = form.y;
  }

  double solve(const Vector& tilt, const Vector& target, double penalty, Vector& x,
               Monitor& monitor) override {
    const Index n = q_.size(), m = target.size();
    if (penalty != penalty_) {
      penalty_ = solves_ = refining_ = 0;
      shift_.head(n) = penalty * damping_;
      shift_.tail(m).setConstant(1 / penalty);
      kkt_.factor(shift_, monitor);
      penalty_ = penalty;
    }
    rhs_.head(n) = tilt - q_;
    rhs_.tail(m) = target;
    kkt_.solve(rhs_, solution_);
    double error = 0;
    if (++solves_ <= kFirstChecks || refining_ || solves_ % kCheckPeriod == 0) {
      const double gradient_size =
          largest(rhs_.head(n)) + Xty_size_ + penalty * M_entry_ * largest(target);
      const double allowed = std::max(kSolveAccuracy * gradient_size, 1e-200);
      allowed_.setConstant(allowed / X_entry_);
      allowed_.head(n).setConstant(allowed);
      allowed_.tail(m).setConstant(allowed / (penalty * M_entry_));
      const Accuracy accuracy = kkt_.refine(rhs_, solution_, allowed_, kRefinements);
      refining_ = refining_ || accuracy.steps > 0;
      if (accuracy.error > 1) error = accuracy.error * allowed;
    }
    x = solution_.head(n);
    return error;
  }

 private:
  Vector q_, damping_;
  SharedMatrix rows_;
  KktSystem kkt_;
  Vector shift_, rhs_, solution_, allowed_;
  double X_entry_, M_entry_, Xty_size_, penalty_ = 0;
  std::int64_t solves_ = 0;
  bool refining_ = false;
};

// With constraints, the step is a QP with the extra variables s = Mx - target.
class ProgramStep final : public FormStep {
 public:
  ProgramStep(QuadraticForm form, SharedMatrix M, Vector damping)
      : form_(std::move(form)), M_(std::move(M)), damping_(std::move(damping)) {}

  double solve(const Vector& tilt, const Vector& target, double penalty, Vector& x,
               Monitor& monitor) override {
    const Index n = form_.n(), m = target.size();
    Problem& p = inner_.problem;
    if (penalty != penalty_) {
      const Problem wide = widen(form_, *M_, DataMatrix::diagonal_of(Vector::Constant(m, -1)),
                                 penalty * damping_, Vector::Constant(m, penalty));
      p = wide;
      penalty_ = penalty;
    }
    p.q.head(n) = form_.q - tilt;
    p.lower.tail(m) = p.upper.tail(m) = target;
    if (!all_finite(p.q) || !all_finite(target)) return x.setConstant(n, kNaN), kInfinity;
    x = inner_.solve(monitor)
            .point.x.head(n)
            .cwiseMax(form_.lower.head(n))
            .cwiseMin(form_.upper.head(n));
    return inner_.error();
  }

 private:
  QuadraticForm form_;
  SharedMatrix M_;
  Vector damping_;
  InnerProgram inner_;
  double penalty_ = 0;
};

}  // namespace

std::unique_ptr<FormStep> make_form_step(const QuadraticForm& form, SharedMatrix M, Vector damping,
                                         Monitor& monitor) {
  if (!M) M = make_shared_matrix(DataMatrix::zero(0, form.n(), false));
  if (form.is_constrained()) return std::make_unique<ProgramStep>(form, M, std::move(damping));
  return std::make_unique<LinearStep>(form, M, std::move(damping), monitor);
}

Vector curvatures(const QuadraticForm& form) {
  return form.P->diagonal() + squared_column_norms(*form.X);
}

Vector least_damping(const Vector& diagonal) {
  const double most = largest(diagonal);
  return kLeastDamping * (diagonal.array() > 0).select(diagonal.array(), most > 0 ? most : 1);
}

Problem widen(const QuadraticForm& f, const DataMatrix& M, const DataMatrix& S,
              const Vector& damping, const Vector& weights) {
  const Index n = f.n(), m = f.m(), fitted = f.X->rows(), wide = n + fitted + S.cols();
  const Index rows = m + fitted + M.rows();
  Vector added = Vector::Ones(wide - n);
  added.tail(S.cols()) = weights;
  const DataMatrix residuals = DataMatrix::diagonal_of(Vector::Constant(fitted, -1));
  Problem p;
  p.P = make_shared_matrix(f.P->plus_diagonal(damping));
  p.A = f.A;
  if (wide > n) {
    p.P = assemble(wide, wide, true, {{*p.P, 0, 0}, {DataMatrix::diagonal_of(added), n, n}});
    p.A = assemble(rows, wide, false,
                   {{*f.A, 0, 0},
                    {*f.X, m, 0},
                    {residuals, m, n},
                    {M, m + fitted, 0},
                    {S, m + fitted, n + fitted}});
  }
  p.q.setZero(wide);
  p.q.head(n) = f.q;
  const auto bounds = [&](const Vector& own, double absent) {
    Vector all = Vector::Zero(wide + rows);
    all.head(n) = own.head(n);
    all.segment(n, wide - n).setConstant(absent);
    all.segment(wide, m) = own.tail(m);
    all.segment(wide + m, fitted) = f.y;
    return all;
  };
  p.lower = bounds(f.lower, -kInfinity);
  p.upper = bounds(f.upper, kInfinity);
  return p;
}

const Solution& InnerProgram::solve(Monitor& monitor) {
  Settings settings;
  // Later steps reuse the factors of the problem as it is, which repays any cost.
  settings.linear_solver = LinearSolver::direct;
  settings.presolve = false;
  settings.tolerance = kInnerTolerance;
  settings.tolerance.invariant = invariant;
  settings.check_convexity = false;
  Monitor inner = monitor.nested(kInnerIterations);
  const bool warm = last_ && last_->status == Status::solved &&
                    last_->point.multipliers.size() == problem.size() &&
                    last_->point.x.size() == problem.n();
  last_ = solver_.solve(problem, settings, {warm ? &last_->point : nullptr, true}, inner);
  monitor.checkpoint();
  return *last_;
}

double InnerProgram::error() const {
  const Optimality& a = last_->optimality;
  return last_->status == Status::solved
             ? 0
             : std::max({a.primal, a.dual, std::abs(a.gap) / (1 + std::abs(a.objective))});
}

}  // namespace lagrangian
