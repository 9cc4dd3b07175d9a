#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace gpeval::anttoy {

// The nearest double to a number token; infinity if it is too large.
double NumberOfToken(std::string_view token);

// ValueOf, which also takes signs, NaN, Infinity, hex floats and Java's suffixes.
std::optional<double> NumberOfText(std::string_view text);

// ToString: the shortest digits that read back, padded with zeros to 16 decimals.
std::string NumberText(double number);

}  // namespace gpeval::anttoy
