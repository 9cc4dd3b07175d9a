#include "puzzles/lemmings/solvers/move_rules.h"

namespace gpeval::lemmings {

std::vector<MoveRule> WrittenRules() {
  constexpr Shift kHere{0, 0};
  constexpr Shift kBelow{1, 0};
  const auto arrived = [&](bool holds) { return TerrainTest{kHere, Terrain::kTarget, holds}; };
  const auto blocked = [](Shift where, bool holds) { return TerrainTest{where, Terrain::kObstacle, holds}; };
  std::vector<MoveRule> rules;
  for (const int facing : {-1, 1}) {
    const Shift ahead{0, facing};
    rules.push_back({facing, {arrived(true)}, kHere, facing});
    rules.push_back({facing, {arrived(false), blocked(kBelow, false)}, kBelow, facing});
    rules.push_back({facing, {arrived(false), blocked(kBelow, true), blocked(ahead, false)}, ahead, facing});
    rules.push_back({facing, {arrived(false), blocked(kBelow, true), blocked(ahead, true)}, kHere, -facing});
  }
  return rules;
}

}  // namespace gpeval::lemmings
