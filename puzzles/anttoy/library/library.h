#pragma once

#include <span>

#include "puzzles/anttoy/runtime/function.h"
#include "puzzles/anttoy/runtime/scope.h"

namespace gpeval::anttoy {

// Every built-in. None of them reaches a file, a clock or the network.
const Library& BuiltIns();

// Its parts.
std::span<const Function> NumberFunctions();
std::span<const Function> TextFunctions();
std::span<const Function> CollectionFunctions();
std::span<const Function> GeometryFunctions();
std::span<const Function> GameFunctions();

inline constexpr double kRadiansPerDegree = 0.017453292519943295;
inline constexpr double kDegreesPerRadian = 57.29577951308232;

}  // namespace gpeval::anttoy
