// What the core throws. The bindings map each type to one Python exception.
#pragma once

#include "core/types.hpp"

namespace lagrangian {

struct InputError : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

struct NonConvexError : InputError {
  using InputError::InputError;
};

// A linear system that has no solution, or no unique one.
struct SingularError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct MemoryError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Pieces of messages, written as Python would print them: "2.0", "l[3] = 2.0", "P[0, 1] = nan".
std::string describe(double value);
std::string describe(const char* name, Index i, double value);
std::string describe(const char* name, Index i, Index j, double value);

}  // namespace lagrangian
