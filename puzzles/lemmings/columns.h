#pragma once

#include <cstddef>

#include "batch/fitness_table.h"

namespace gpeval::lemmings {

// The game's own column.
inline constexpr size_t kBricks = kFirstGameColumn;

}  // namespace gpeval::lemmings
