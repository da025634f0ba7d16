// Diagonal scaling of [P A'; A 0], in powers of two so that it is undone exactly.
#pragma once

#include "core/box.hpp"
#include "core/data_matrix.hpp"
#include "core/monitor.hpp"

namespace lagrangian {

// The scaled data are cost · D P D, cost · D q and E A D, with D and E stacked in `factor`.
struct Equilibration {
  Vector factor;
  double cost = 1;
};

// The sizes of the objective's coefficients that are left as they are.
struct Band {
  double least, most;
  bool geometric = false;  // which mean of them is taken
};

// `bounds` may be empty.
Equilibration find_equilibration(const DataMatrix& P, const Vector& q, const DataMatrix& A,
                                 const Box& bounds, Band objective, Monitor& monitor);

}  // namespace lagrangian
