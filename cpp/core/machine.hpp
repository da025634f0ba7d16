// What the machine lets this process use.
#pragma once

#include "core/types.hpp"

namespace lagrangian {

int usable_cores();

// Throws `MemoryError`, with the estimate, unless `bytes` more would fit. Call it before
// allocating: an overcommitting kernel grants the allocation and kills the process later.
void require_memory(double bytes, const char* purpose);

// A large array, checked as above and not initialised. It asks for huge pages, as NumPy's do,
// because faulting small ones in can take longer than filling them.
Matrix allocate(Index rows, Index cols, const char* purpose);

// Keeps glibc from giving each solve's few megabytes back to the kernel, to fault them in again in
// the next. It has the effect of freeing one 16 MB array, and no other.
void warm_allocator();

// A thread's first exception allocates, and glibc ends the process if that fails. This does it
// ahead of need, and returns false if there is no room: then the thread must not throw.
bool prepare_to_throw();

// Throws `MemoryError` unless `count` things can be numbered with an `int`.
void require_countable(Index count, const char* what);

}  // namespace lagrangian
