#include "core/errors.hpp"

#include <charconv>

namespace lagrangian {

std::string describe(double value) {
  if (std::isnan(value)) return "nan";
  const double size = std::abs(value);
  const bool positional = size == 0 || (size >= 1e-4 && size < 1e16);
  const auto format = positional ? std::chars_format::fixed : std::chars_format::scientific;
  char buffer[48];
  std::string text(buffer, std::to_chars(buffer, buffer + sizeof buffer, value, format).ptr);
  return positional && text.find('.') == std::string::npos ? text + ".0" : text;
}

std::string describe(const char* name, Index i, double value) {
  return std::string(name) + "[" + std::to_string(i) + "] = " + describe(value);
}

std::string describe(const char* name, Index i, Index j, double value) {
  return std::string(name) + "[" + std::to_string(i) + ", " + std::to_string(j) +
         "] = " + describe(value);
}

}  // namespace lagrangian
