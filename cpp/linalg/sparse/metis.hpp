// The calls into METIS. They can be interrupted, and may run in several threads at once.
#pragma once

#include "core/monitor.hpp"
#include "core/sparse.hpp"

namespace lagrangian {

// Each graph holds both directions of every edge, and no diagonal.

// For each vertex 0 or 1, its side of a small separator, or 2 if it is in the separator.
std::vector<int> metis_separator(Sparse graph, Monitor& monitor);
// The vertices in an order of nested dissection.
std::vector<int> metis_order(Sparse graph, Monitor& monitor);

}  // namespace lagrangian
