#pragma once

#include <absl/status/statusor.h>

#include "puzzles/game.h"

namespace gpeval::lemmings {

// A square level whose max_bricks is both enough and needed, with a solution.
absl::StatusOr<GeneratedProblem> GenerateLevel(const GeneratorSettings& settings);

}  // namespace gpeval::lemmings
