#pragma once

#include <absl/status/status.h>

#include <cstdint>
#include <span>
#include <vector>

#include "puzzles/lemmings/level.h"

namespace gpeval::lemmings {

// What a lemming does in one update.
enum class Action : uint8_t { kRest, kFall, kWalk, kTurn };

struct Outcome {
  bool solved = true;
  int64_t distance = 0;
  int64_t steps = 0;
  int64_t moves = 0;
  int64_t crashes = 0;
};

// The rules, one update at a time, on a level with some bricks added. It borrows the level.
class Emulator {
 public:
  explicit Emulator(const Level& level) : level_(level), terrain_(level.terrain()) {}

  // Replaces the bricks by those on `cells`, which must be on the map. Fails if too many of them count.
  absl::Status SetBricks(std::span<const uint32_t> cells);

  // Those that count: no repeats, and none on an obstacle.
  const std::vector<uint32_t>& bricks() const { return bricks_; }

  bool HasArrived(const Lemming& lemming) const {
    return terrain_[level_.CellOf(lemming)] == Terrain::kTarget;
  }

  Action Update(Lemming& lemming) const {
    if (HasArrived(lemming)) return Action::kRest;
    if (const int below = level_.RowBelow(lemming.row); IsOpen(below, lemming.column)) {
      lemming.row = below;
      return Action::kFall;
    }
    if (const int ahead = level_.ColumnBeside(lemming.column, lemming.facing); IsOpen(lemming.row, ahead)) {
      lemming.column = ahead;
      return Action::kWalk;
    }
    lemming.facing = -lemming.facing;
    return Action::kTurn;
  }

  // Releases all lemmings.
  Outcome Run() const;

 private:
  bool IsOpen(int row, int column) const {
    return terrain_[level_.CellAt(row, column)] != Terrain::kObstacle;
  }

  const Level& level_;
  std::vector<Terrain> terrain_;  // with the bricks as obstacles
  std::vector<uint32_t> bricks_;
};

}  // namespace gpeval::lemmings
