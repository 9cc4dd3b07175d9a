#pragma once

#include <absl/status/statusor.h>

#include "puzzles/lemmings/level.h"
#include "puzzles/solving.h"

namespace gpeval::lemmings {

// Runs the method that the settings name.
absl::StatusOr<SolverResult> SolveLevel(const Level& level, const SolverSettings& settings);

}  // namespace gpeval::lemmings
