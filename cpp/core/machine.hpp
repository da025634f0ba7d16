// What the machine lets this process use.
#pragma once

#include "core/types.hpp"

namespace lagrangian {

int usable_cores();

// Throws `MemoryError`, with the estimate, unless `bytes` more would fit. Call it before
// allocating: an overcommitting kernel grants the allocation and kills the process later.
void require_memory(double bytes, const char* purpose);

// Throws `MemoryError` unless `count` things can be numbered with an `int`.
void require_countable(Index count, const char* what);

}  // namespace lagrangian
