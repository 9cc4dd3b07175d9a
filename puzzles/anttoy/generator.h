#pragma once

#include <absl/status/statusor.h>

#include <string_view>

#include "puzzles/game.h"

namespace gpeval::anttoy {

// Square worlds with random seeds, of which only those are kept that `solution` wins.
absl::StatusOr<GeneratedProblem> GenerateWorlds(const GeneratorSettings& settings, std::string_view solution);

}  // namespace gpeval::anttoy
