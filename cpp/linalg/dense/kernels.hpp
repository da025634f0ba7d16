// The dense kernels of every factorisation: products, triangular solves and the LDL' of a panel.
// The templates exist for `double` and `float`.
#pragma once

#include "core/block.hpp"
#include "core/monitor.hpp"
#include "linalg/pivots.hpp"

namespace lagrangian {

// Columns factored together: enough for products to run near peak speed, and few enough to divide
// a matrix among threads.
inline constexpr Index kPanelWidth = 192;

// The kernels on lower triangles work on whole registers, and so read and spoil up to this many
// entries above the diagonal in each column. Those must be initialised, but affect no others.
inline constexpr Index kAboveDiagonal = 16;

enum class Part { whole, lower };

// factor · left · diag(weights) · right'. Null weights are ones.
template <class Source>
struct Product {
  double factor;
  Strided<Source> left, right;
  const double* weights = nullptr;
};

// C += product, in C's precision. With a monitor it runs in parallel, and can be interrupted.
template <class Scalar, class Source>
void add_product(BlockOf<Scalar> C, const Product<Source>& product, Part part);
template <class Scalar, class Source>
void add_product(BlockOf<Scalar> C, const Product<Source>& product, Part part, Monitor& monitor);

// G += M · diag(weights) · M', in the lower triangle. Null weights are ones.
template <class Scalar>
void add_weighted_gram(BlockOf<Scalar> G, Strided<double> M, const double* weights,
                       Monitor& monitor);

// C -= L · diag(d) · T' on and below the diagonal, where T is the first C.cols rows of L.
template <class Scalar>
void subtract_outer(BlockOf<Scalar> C, BlockOf<const Scalar> L, const double* d);

// Copies the lower triangle of a square block onto its upper one.
void mirror_lower(Block C);

// LDL' of a lower trapezoid at most `kPanelWidth` wide, in place. L has an implicit unit diagonal,
// and D goes to `pivots` from index `first` on.
template <class Scalar>
void factor_panel(BlockOf<Scalar> panel, Pivots& pivots, Index first);

// Substitution with a factored panel's L, and with its L'. x has an entry for each of its rows.
template <class Scalar>
void forward_panel(BlockOf<const Scalar> panel, double* x);
template <class Scalar>
void backward_panel(BlockOf<const Scalar> panel, double* x);

// The same for each row of X, with a square L: X ← X L'⁻¹, and X ← X L⁻¹.
template <class Scalar>
void forward_rows(BlockOf<const Scalar> L, BlockOf<Scalar> X, Monitor& monitor);
template <class Scalar>
void backward_rows(BlockOf<const Scalar> L, BlockOf<Scalar> X, Monitor& monitor);

// `subtract_outer` and `factor_panel` for small blocks, where packing costs more than it saves.
void subtract_outer_unpacked(Block C, ConstBlock L, const double* d);
void factor_panel_unpacked(Block panel, Pivots& pivots, Index first);

}  // namespace lagrangian
