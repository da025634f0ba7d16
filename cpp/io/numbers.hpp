// Numbers as model files spell them, in any locale.
#pragma once

#include <string_view>

#include "core/types.hpp"

namespace lagrangian {

// Takes D for E, and gives an infinity or zero for what is out of range. NaN is no number.
std::optional<double> parse_number(std::string_view field);

// base + sign · |width|. A width of more digits than a double has is added in extended precision.
double add_width(double base, double sign, std::string_view width);

// The shortest text that reads back as `value`.
std::string spell_number(double value);

// A width for which `add_width` leads from `base` to `end` exactly, given that |base| ≤ |end|.
std::string spell_width(double base, double end);

}  // namespace lagrangian
