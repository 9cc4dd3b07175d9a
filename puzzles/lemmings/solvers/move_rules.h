#pragma once

#include <vector>

#include "puzzles/lemmings/level.h"

namespace gpeval::lemmings {

// Relative to a lemming, with rows counted downward.
struct Shift {
  int rows;
  int columns;

  bool operator==(const Shift&) const = default;
};

struct TerrainTest {
  Shift where;
  Terrain terrain;  // kObstacle or kTarget
  bool holds;
};

// One way for a lemming to spend an update, as data: so solvers can take learned rules in place of the
// written ones. Of a whole set, exactly one applies at any time.
struct MoveRule {
  int facing;
  std::vector<TerrainTest> tests;
  Shift move;
  int new_facing;
};

std::vector<MoveRule> WrittenRules();

}  // namespace gpeval::lemmings
