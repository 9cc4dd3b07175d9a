#include "puzzles/lemmings/emulator.h"

#include <algorithm>

#include "base/status.h"
#include "base/strings.h"

namespace gpeval::lemmings {

absl::Status Emulator::SetBricks(std::span<const uint32_t> cells) {
  for (const uint32_t cell : bricks_) terrain_[cell] = level_.terrain()[cell];
  bricks_.clear();
  for (const uint32_t cell : cells) {
    if (terrain_[cell] == Terrain::kObstacle) continue;
    terrain_[cell] = Terrain::kObstacle;
    bricks_.push_back(cell);
  }
  if (std::ssize(bricks_) <= level_.max_bricks()) return absl::OkStatus();
  return Invalid("{}, but max_bricks is {}", Count(std::ssize(bricks_), "brick"), level_.max_bricks());
}

Outcome Emulator::Run() const {
  Outcome outcome;
  for (Lemming lemming : level_.lemmings()) {
    int64_t steps = 0;
    for (; steps < level_.updates(); ++steps) {
      const Action action = Update(lemming);
      if (action == Action::kRest) break;
      if (action == Action::kTurn) {
        ++outcome.crashes;
      } else {
        ++outcome.moves;
      }
    }
    outcome.solved &= HasArrived(lemming);
    outcome.distance += level_.distances()[level_.CellOf(lemming)];
    outcome.steps = std::max(outcome.steps, steps);
  }
  return outcome;
}

}  // namespace gpeval::lemmings
