#include "qp/methods/crossover/basis.hpp"

#include "core/compensated.hpp"

namespace lagrangian {
namespace {

// A column is dependent if elimination leaves less than this of it: in the first choice of a basis,
// where another can be taken, and later.
constexpr double kFirstIndependence = 1e-6, kIndependence = 1e-11;
constexpr int kValueRefinements = 3;

}  // namespace

Basis::Basis(const Problem& p, Vector own_values, const std::vector<int>& preferred,
             Monitor& monitor)
    : values(std::move(own_values)),
      p_(p),
      n_(static_cast<int>(p.n())),
      m_(static_cast<int>(p.m())),
      rows_(p.A->to_rows()),
      columns_(rows_.transposed()),
      monitor_(monitor) {
  for (int i = 0; i < m_; ++i) {
    columns_.push(i, -1);
    columns_.end_line();
  }
  fill_with_slacks(preferred, kFirstIndependence);
}

void Basis::refactor() { fill_with_slacks(basic_, kIndependence); }

void Basis::fill_with_slacks(std::vector<int> variables, double tolerance) {
  // Each round that fails puts in more slacks, and those are never dependent.
  for (bool is_square = false; !is_square; tolerance = kIndependence) {
    monitor_.checkpoint();
    Sparse chosen;
    chosen.extent = m_;
    for (const int k : variables) {
      for (int p = columns_.start[k]; p < columns_.start[k + 1]; ++p)
        chosen.push(columns_.index[p], columns_.value[p]);
      chosen.end_line();
    }
    basic_ = lu_.factor(chosen, tolerance, monitor_);
    work_ += lu_.factor_work();
    is_square = length(variables) == m_ && std::count(basic_.begin(), basic_.end(), -1) == 0;
    for (int i = 0; i < m_; ++i) basic_[i] = basic_[i] < 0 ? n_ + i : variables[basic_[i]];
    variables = basic_;
  }
  position_.assign(n_ + m_, -1);
  for (int i = 0; i < m_; ++i) position_[basic_[i]] = i;
}

void Basis::exchange(int position, int k, const Vector& column) {
  position_[std::exchange(basic_[position], k)] = -1;
  position_[k] = position;
  lu_.update(position, column);
}

void Basis::column(int k, Vector& out) const {
  out.setZero(m_);
  for (int p = columns_.start[k]; p < columns_.start[k + 1]; ++p)
    out[columns_.index[p]] = columns_.value[p];
  lu_.solve(out);
  work_ += lu_.solve_work();
}

void Basis::row(int position, Vector& out) const {
  Vector inverse_row = Vector::Unit(m_, position);
  lu_.solve_transposed(inverse_row);
  out.setZero(n_ + m_);
  for (int i = 0; i < m_; ++i) {
    if (inverse_row[i] == 0) continue;
    out[n_ + i] = -inverse_row[i];
    for (int p = rows_.start[i]; p < rows_.start[i + 1]; ++p)
      out[rows_.index[p]] += inverse_row[i] * rows_.value[p];
  }
  work_ += lu_.solve_work() + n_;
}

void Basis::solve_values() {
  Vector residual(m_);
  for (const int k : basic_) values[k] = 0;
  for (int step = 0; step < kValueRefinements; ++step) {
    for (int i = 0; i < m_; ++i) {
      CompensatedSum sum(-values[n_ + i]);
      for (int p = rows_.start[i]; p < rows_.start[i + 1]; ++p)
        sum.add_product(rows_.value[p], values[rows_.index[p]]);
      residual[i] = sum.value();
    }
    lu_.solve(residual);
    for (int i = 0; i < m_; ++i) values[basic_[i]] -= residual[i];
  }
}

void Basis::reduced_costs(const Vector& cost, int refinements, Vector& reduced,
                          Vector& terms) const {
  Vector prices = Vector::Zero(m_), change(m_);
  for (int step = 0; step <= refinements; ++step) {
    for (int i = 0; i < m_; ++i) {
      const int k = basic_[i];
      CompensatedSum sum(cost[k]);
      for (int p = columns_.start[k]; step > 0 && p < columns_.start[k + 1]; ++p)
        sum.add_product(-columns_.value[p], prices[columns_.index[p]]);
      change[i] = sum.value();
    }
    lu_.solve_transposed(change);
    prices += change;
  }
  reduced = cost;
  terms = cost.cwiseAbs();
  reduced.tail(m_) += prices;
  terms.tail(m_) += prices.cwiseAbs();
  for (int i = 0; i < m_; ++i)
    for (int p = rows_.start[i]; prices[i] != 0 && p < rows_.start[i + 1]; ++p) {
      const double term = prices[i] * rows_.value[p];
      reduced[rows_.index[p]] -= term;
      terms[rows_.index[p]] += std::abs(term);
    }
  for (const int k : basic_) reduced[k] = 0;
  work_ += lu_.solve_work() + columns_.entries() + 2 * n_;
}

}  // namespace lagrangian
