#include "fit/local_samples.hpp"

#include "core/errors.hpp"
#include "core/machine.hpp"
#include "core/threads.hpp"
#include "fit/hessian.hpp"

namespace lagrangian {
namespace {

// Samples gathered for one update of a Gram matrix.
constexpr Index kBatch = 128;
// Up to `kSlicedFeatures` features, threads divide a dense Gram matrix's samples, in at most
// `kGramSlices` slices of at least `kSliceSamples`. With more features they divide its columns.
constexpr Index kGramSlices = 8, kSlicedFeatures = 512, kSliceSamples = 2048;
// Up to this many features the Hessian is cheap to form and factor, so no implicit form is used.
// The second limit is for a sparse X with only a ridge penalty.
constexpr Index kFewFeatures = 100, kFewRidgeFeatures = 1000;

}  // namespace

SampleData::SampleData(const MatrixSource& source, bool copy, Vector y, Vector w, Loss kind)
    : X(source, copy), targets(std::move(y)), weights(std::move(w)), loss(kind) {
  take_moments();
}

SampleData::SampleData(const SampleData& other, const Vector& shift, const Vector& factors)
    : X(other.X, shift), targets(other.targets), weights(other.weights), loss(other.loss) {
  if (factors.size()) X.scale_columns(factors);
  take_moments();
}

void SampleData::take_moments() {
  Vector sums, squares;
  X.moments(weights, sums, squares);
  if (!std::isfinite(weights.dot(targets.cwiseAbs2())))
    throw InputError("y is too large to square; rescale it");
  moments.resize(kMoments + 2 * X.cols());
  moments[kTotalWeight] = weights.sum();
  moments[kTotalTarget] = weights.dot(targets);
  moments.segment(kMoments, X.cols()) = sums;
  moments.tail(X.cols()) = squares;
}

LocalSamples::LocalSamples(std::shared_ptr<const SampleData> data)
    : given_(data), data_(std::move(data)) {
  const Index rows = data_->X.rows();
  for (Vector* v : {&slope_, &curvature_, &loss_}) v->resize(rows);
  if (data_->loss == Loss::hinge) multiplier_.setZero(rows);
}

// Sets these samples' loss, and its first two derivatives, from their scores x'w + b.
void LocalSamples::evaluate_losses(Index first, Index count) {
  const auto run = [&](auto& v) { return v.segment(first, count).array(); };
  const auto y = run(data_->targets), weight = run(data_->weights);
  auto score = run(score_), slope = run(slope_), curvature = run(curvature_), loss = run(loss_);
  if (data_->loss == Loss::squared) {
    slope = weight * (score - y);
    curvature = weight;
    loss = 0.5 * slope * (score - y);
  } else if (data_->loss == Loss::logistic) {
    curvature = (-score.abs()).exp();
    loss = weight * ((-y * score).max(0.0) + curvature.log1p());
    slope = -weight * y * (y * score > 0).select(curvature, 1.0) / (1 + curvature);
    curvature = weight * curvature / (1 + curvature).square();
  } else {
    const double penalty = smoothing_.penalty;
    for (Index i = 0; i < count; ++i) {
      const double shortfall = 1 - y[i] * score[i], before = multiplier_[first + i];
      const double unclipped = before + penalty * shortfall, after = clip(unclipped, 0, 1);
      slope[i] = -weight[i] * y[i] * after;
      curvature[i] = after == unclipped ? weight[i] * penalty : 0;
      loss[i] =
          weight[i] * (after * shortfall - (after - before) * (after - before) / (2 * penalty));
    }
  }
}

void LocalSamples::shift_to(const Vector& shift) {
  if (shift.size() == shift_.size() && shift == shift_) return;
  data_ = shift.size() ? std::make_shared<const SampleData>(*given_, shift) : given_;
  shift_ = shift;
  w_.resize(0);
  direction_.resize(0);
}

// Brings the per-sample values and the gradient to the query's w and smoothing. A new epoch first
// updates the hinge's multipliers.
void LocalSamples::move_to(const Query& query, Monitor& monitor) {
  const bool new_epoch = query.smoothing.epoch != smoothing_.epoch;
  const bool same_point = w_.size() && w_ == query.w;
  if (same_point && !new_epoch && query.smoothing.penalty == smoothing_.penalty) return;
  w_.resize(0);
  if (new_epoch && data_->loss == Loss::hinge) {
    if (!same_point) data_->X.times(query.w, score_, monitor);
    const auto shortfall = 1 - data_->targets.array() * score_.array();
    multiplier_ =
        (multiplier_.array() + query.smoothing.last_penalty * shortfall).max(0.0).min(1.0);
  }
  smoothing_ = query.smoothing;
  gradient_ = data_->X.times_and_transposed_times(
      query.w, score_, [&](Index first, Index count) { evaluate_losses(first, count); }, slope_,
      monitor);
  w_ = query.w;
}

Vector LocalSamples::totals() const {
  const auto weight = data_->weights.array(), y = data_->targets.array();
  const auto divisor = weight.max(std::numeric_limits<double>::min());
  Vector result = Vector::Zero(kTotals + gradient_.size());
  result[kSmoothedLoss] = result[kTrueLoss] = loss_.sum();
  result[kSlopeSquares] = (slope_.array() / divisor * slope_.array()).sum();
  result[kCurvatureSquares] = (curvature_.array() / divisor * curvature_.array()).sum();
  if (data_->loss == Loss::logistic)
    result[kMisclassified] = static_cast<double>((y * score_.array() <= 0 && weight > 0).count());
  if (data_->loss == Loss::hinge) {
    const auto shortfall = 1 - y * score_.array();
    result[kTrueLoss] = (weight * shortfall.max(0.0)).sum();
    result[kComplementarity] = (weight * shortfall.max(0.0) + y * slope_.array() * shortfall).sum();
    result[kWeightAtKink] = curvature_.sum() / smoothing_.penalty;
  }
  result.tail(gradient_.size()) = gradient_;
  return result;
}

std::vector<int> LocalSamples::samples_with_curvature() const {
  std::vector<int> samples;
  for (int i = 0; i < curvature_.size(); ++i)
    if (curvature_[i] != 0) samples.push_back(i);
  return samples;
}

Sparse LocalSamples::weighted_columns(const Features& features) const {
  return data_->X.scaled_columns(features, curvature_.cwiseSqrt());
}

Vector LocalSamples::gram(const Query& query, Monitor& monitor) const {
  const Index size = length(query.features), fresh = query.fresh;
  const std::vector<int> samples = samples_with_curvature();
  const bool sliced = size <= kSlicedFeatures && !data_->X.sparse_columns();
  const Index slices =
      sliced ? std::clamp<Index>(length(samples) / kSliceSamples, 1, kGramSlices) : 1;
  require_memory(16.0 * slices * size * fresh, "the Hessian");
  std::vector<Vector> sums(slices, Vector::Zero(size * fresh));
  if (data_->X.sparse_columns()) {
    const Sparse rows = weighted_columns(query.features).transposed();
    for (Index i = 0; i < rows.lines(); ++i) {
      if (i % kSliceSamples == 0) monitor.checkpoint();
      for (int a = rows.start[i], end = rows.start[i + 1]; a < end && rows.index[a] < fresh; ++a)
        for (int b = a; b < end; ++b)
          sums[0][rows.index[a] * size + rows.index[b]] += rows.value[a] * rows.value[b];
    }
    return std::move(sums[0]);
  }
  const int workers = workers_for(1.0 * length(samples) * size * fresh, monitor);
  parallel_for(slices, workers, monitor, [&](Index slice, int) {
    Matrix batch(size, kBatch);
    double weights[kBatch];
    const Index end = length(samples) * (slice + 1) / slices;
    for (Index first = length(samples) * slice / slices; first < end; first += kBatch) {
      monitor.checkpoint();
      const Block part = block_of(batch).part(0, 0, size, std::min(kBatch, end - first));
      data_->X.gather(query.features, samples.data() + first, part);
      for (Index k = 0; k < part.cols; ++k) weights[k] = curvature_[samples[first + k]];
      const Product<double> terms{1, part.view(), part.view().part(0, 0, fresh, part.cols),
                                  weights};
      Monitor serial = monitor.nested(0);
      add_product(Block{sums[slice].data(), size, fresh, size}, terms, Part::lower,
                  slices > 1 ? serial : monitor);
    }
  });
  for (Index k = 1; k < slices; ++k) sums[0] += sums[k];
  return std::move(sums[0]);
}

Vector LocalSamples::diagonal(const Features& features, Monitor& monitor) const {
  Vector sums, squares, result(length(features));
  monitor.checkpoint();
  data_->X.moments(curvature_, sums, squares);
  for (Index k = 0; k < result.size(); ++k)
    result[k] = features[k] < squares.size() ? squares[features[k]] : curvature_.sum();
  return result;
}

// The smoothed hinge's directional derivative at w + t · direction, for each t in `query.steps`.
Vector LocalSamples::slopes(const Query& query, Monitor& monitor) {
  if (data_->loss != Loss::hinge) throw InputError("the query does not fit these samples");
  if (direction_.size() == 0 || direction_ != query.direction) {
    direction_.resize(0);
    data_->X.times(query.direction, margin_change_, monitor);
    margin_change_.array() *= data_->targets.array();
    direction_ = query.direction;
  }
  const double penalty = smoothing_.penalty;
  scratch_ = multiplier_.array() + penalty * (1 - data_->targets.array() * score_.array());
  Vector result(query.steps.size());
  for (Index k = 0; k < result.size(); ++k) {
    const auto after =
        (scratch_ - penalty * query.steps[k] * margin_change_).array().max(0.0).min(1.0);
    result[k] = -(data_->weights.array() * margin_change_.array() * after).sum();
  }
  return result;
}

Vector LocalSamples::answer(const Query& query, Monitor& monitor) {
  shift_to(query.shift);
  if (query.kind == Query::Kind::moments) return data_->moments;
  move_to(query, monitor);
  switch (query.kind) {
    case Query::Kind::evaluate:
      return totals();
    case Query::Kind::gram:
      return gram(query, monitor);
    case Query::Kind::diagonal:
      return diagonal(query.features, monitor);
    case Query::Kind::slopes:
      return slopes(query, monitor);
    default:
      const auto apply_curvature = [&](Index first, Index count) {
        scratch_.segment(first, count).array() *= curvature_.segment(first, count).array();
      };
      return data_->X.times_and_transposed_times(query.direction, scratch_, apply_curvature,
                                                 scratch_, monitor);
  }
}

std::unique_ptr<Hessian> LocalSamples::implicit_hessian(const Query& query, bool ridge_only,
                                                        Monitor& monitor) {
  const Index size = length(query.features);
  if (size <= kFewFeatures) return nullptr;
  move_to(query, monitor);
  if (data_->X.sparse_columns()) {
    if (ridge_only && size <= kFewRidgeFeatures) return nullptr;
    return make_column_hessian(weighted_columns(query.features));
  }
  const std::vector<int> samples = samples_with_curvature();
  if (!ridge_only || 2 * length(samples) > size) return nullptr;
  Matrix rows = allocate(size, length(samples), "the Hessian");
  data_->X.gather(query.features, samples.data(), block_of(rows));
  for (Index k = 0; k < rows.cols(); ++k) rows.col(k) *= std::sqrt(curvature_[samples[k]]);
  return make_row_hessian(std::move(rows));
}

}  // namespace lagrangian
