#include "core/linear_operator.hpp"

#include "core/lanes.hpp"

namespace lagrangian {
namespace {

// With this many probes an estimated norm is hardly ever wrong by the second factor.
constexpr int kNormProbes = 16;
constexpr double kNormError = 2.5;
constexpr int kSpreadSteps = 6;

class ScaledOperator final : public LinearOperator {
 public:
  ScaledOperator(SharedOperator M, const double* row, const double* col)
      : LinearOperator(M->rows(), M->cols()),
        row_(ConstVectorView(row, rows())),
        col_(ConstVectorView(col, cols())),
        M_(std::move(M)) {}

  void apply(const double* x, double* out, bool transposed) const override {
    const Vector &before = transposed ? row_ : col_, &after = transposed ? col_ : row_;
    const Vector scaled = before.cwiseProduct(ConstVectorView(x, before.size()));
    M_->apply(scaled.data(), out, transposed);
    VectorView(out, after.size()).array() *= after.array();
  }

 private:
  const Vector row_, col_;
  const SharedOperator M_;
};

}  // namespace

void LowRankOperator::apply(const double* x, double* out, bool) const {
  VectorView(out, rows()) = d.cwiseProduct(ConstVectorView(x, rows()));
  for (Index k = 0; k < U.cols(); ++k)
    add_multiple(dot(&U(0, k), x, rows()), &U(0, k), rows(), out);
}

SharedOperator scaled_operator(SharedOperator M, const double* row, const double* col) {
  return std::make_shared<ScaledOperator>(std::move(M), row, col);
}

Vector estimate_row_norms(const LinearOperator& M, bool transposed) {
  Vector norms = Vector::Zero(transposed ? M.cols() : M.rows()), image(norms.size());
  for (int k = 0; k < kNormProbes; ++k) {
    M.apply(probe_vector(transposed ? M.rows() : M.cols(), k).data(), image.data(), transposed);
    for (Index i = 0; i < norms.size(); ++i) norms[i] = std::hypot(norms[i], image[i]);
  }
  norms *= std::sqrt(3.0 / kNormProbes);  // A probe's entries have the variance 1/3.
  if (norms.size() == 0) return norms;
  image = norms;
  std::nth_element(image.begin(), image.begin() + image.size() / 2, image.end());
  const double median = image[image.size() / 2];
  return (norms.array() < kNormError * median && kNormError * norms.array() > median)
      .select(median, norms);
}

OperatorNorms::OperatorNorms(const LinearOperator& M, bool symmetric)
    : rows(estimate_row_norms(M, false)), columns(symmetric ? rows : estimate_row_norms(M, true)) {
  const double unit = std::max(largest(rows), largest(columns));
  Vector v = probe_vector(M.cols()), image(M.rows());
  for (int step = 0; step < kSpreadSteps && unit > 0 && largest(v) > 0; ++step) {
    v.normalize();
    M.apply(v.data(), image.data(), false);
    image /= unit;
    spread = std::max(spread, image.norm());
    M.apply(image.data(), v.data(), true);
    v /= unit;
  }
}

}  // namespace lagrangian
