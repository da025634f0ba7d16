// LDL' of the whole matrix in a fixed order. Small shifts stand in for pivoting.
#include "kkt/saddle/bordered.hpp"

namespace lagrangian {
namespace {

// A shift s errs by s beside the smallest eigenvalue, and by 1e-16 / s where it serves as a pivot.
// So the first balances the two, and the others suit ill-conditioned or awkwardly ordered systems.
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
