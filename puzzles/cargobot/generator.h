#pragma once

#include "puzzles/game.h"

namespace gpeval::cargobot {

// Random cases of one family, all of which one short program solves.
absl::StatusOr<GeneratedProblem> GenerateProblem(const GeneratorSettings& settings);

}  // namespace gpeval::cargobot
