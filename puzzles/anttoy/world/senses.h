#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "puzzles/anttoy/runtime/budget.h"
#include "puzzles/anttoy/world/board.h"
#include "puzzles/anttoy/world/scan.h"

namespace gpeval::anttoy {

enum class Finding : uint8_t { kByScan, kByIndex };

// What agents can tell about the board. Searches cost the same however they are done. A returned span lasts
// until the next call.
class Senses {
 public:
  Senses(const Board& board, int64_t look, Finding finding, Budget& budget)
      : board_(board), look_(look), finding_(finding), budget_(budget) {}

  Sight Look(Tile from, Offset offset) const {
    const std::optional<Tile> tile = board_.Shifted(from, offset);
    return !tile ? Sight::kOrange : offset.distance() > look_ ? Sight::kPink : board_.Shows(*tile);
  }

  std::span<const Offset> Find(Tile from, Sight sight, Reach reach);

  // The first tile around `aim` that has a YELLOW in its pile.
  std::optional<Tile> FindPortal(Tile aim);

  // The original's greedy search, which need not find a shortest path.
  std::span<const Direction> Path(Tile start, Offset to_goal);

 private:
  struct Waypoint {
    int key;
    Tile tile;
  };

  struct Visit {
    uint64_t search : 62 = 0;  // the last that came here
    uint64_t move : 2 = 0;
  };

  void Expand(Tile tile, Tile goal);
  void PushWaypoint(Waypoint waypoint);
  Tile PopWaypoint();

  const Board& board_;
  const int64_t look_;
  const Finding finding_;
  Budget& budget_;
  std::vector<Offset> found_;
  std::vector<Direction> moves_;
  std::vector<Waypoint> heap_;
  std::vector<Visit> visits_;
  uint64_t searches_ = 0;
};

}  // namespace gpeval::anttoy
