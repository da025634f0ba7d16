// Nested dissection (George 1973), by METIS (Karypis and Kumar 1998). On meshes and some networks
// it leaves several times less work than minimum degree, but takes much longer to find.
#pragma once

#include "linalg/sparse/ordering.hpp"

namespace lagrangian {

// Replaces `elimination` if dissection saves work. It is tried only if this many factorisations
// could repay the attempt. The result does not depend on the number of threads.
void improve_by_dissection(const Graph& graph, Elimination& elimination, double factorisations,
                           Monitor& monitor);

}  // namespace lagrangian
