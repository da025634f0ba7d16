// LDL' of the whole KKT matrix without pivoting. Small shifts of the two diagonal blocks (static
// regularisation) make it quasi-definite if H is semidefinite, so that any ordering has a
// factorisation (Vanderbei 1995). Iterative refinement removes their effect.
#include "kkt/saddle/bordered.hpp"

namespace lagrangian {
namespace {

// A shift s causes a relative error of s / λ_min, and one of 1e-16 / s if it serves as a pivot. The
// first value balances the two. The others suit ill-conditioned systems and unlucky orderings.
constexpr double kShifts[] = {1e-9, 1e-12, 1e-7, 1e-14};

class WholeLdl final : public SaddleMethod {
 public:
  explicit WholeLdl(Bordered system) : system_(std::move(system)) {}

  bool factor(int variant, Monitor& monitor) override {
    if (variant == 0)
      return system_.factor(0, rows_come_last() ? kLastRowShift : kShifts[0], PivotRule::definite,
                            monitor);
    system_.factor(kShifts[variant - 1], kShifts[variant - 1], PivotRule::any_sign, monitor);
    return true;
  }
  int variants() const override { return 1 + std::size(kShifts); }
  bool proves_definite() const override { return rows_come_last(); }

  void solve(const Vector& rhs, Vector& solution) override {
    system_.solve(rhs.data(), solution.data(), rhs.size());
  }
  void solve_rows(Block X, Monitor& monitor) override { system_.solve_rows(X, monitor); }

  std::unique_ptr<SaddleMethod> with_values(const SaddleMatrices& matrices) const override {
    return std::make_unique<WholeLdl>(system_.with_values(matrices));
  }

 private:
  bool rows_come_last() const { return system_.backend().is_dense(); }

  Bordered system_;
};

}  // namespace

std::unique_ptr<SaddleMethod> make_whole_ldl(const SaddleMatrices& matrices, Monitor& monitor) {
  return std::make_unique<WholeLdl>(Bordered(matrices, true, monitor));
}

}  // namespace lagrangian
