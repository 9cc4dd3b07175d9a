#pragma once

#include "base/random.h"
#include "puzzles/game.h"

namespace gpeval::robots {

// A square map with walls, ponds and three bases, for a duel with a default bot. Every package is usable. It
// has no seeds yet.
v1::RobotsProblem RandomDuel(int side, Random& random);

// A random duel whose cases are seeds on which one random candidate, the solution, wins.
absl::StatusOr<GeneratedProblem> GenerateDuel(const GeneratorSettings& settings);

}  // namespace gpeval::robots
