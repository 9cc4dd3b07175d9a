#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "puzzles/anttoy/world/board.h"
#include "puzzles/anttoy/world/tile.h"

namespace gpeval::anttoy {

// Calls `visit(offset, tile)` in the original's scan order for each tile of the board at `distance` from
// `centre`.
template <typename Visit>
void ScanRing(const Board& board, Tile centre, int distance, Visit visit) {
  const int below = board.height() - 1 - centre.y;
  const int above = centre.y;
  const auto column = [&](int dx) {
    const int dy = distance - std::abs(dx);
    if (dy <= below) visit(Offset{dx, -dy}, Tile{centre.x + dx, centre.y + dy});
    if (dy > 0 && dy <= above) visit(Offset{dx, dy}, Tile{centre.x + dx, centre.y - dy});
  };
  const int least = std::max(1, distance - std::max(above, below));
  for (int dx = std::min(distance, board.width() - 1 - centre.x); dx >= least; --dx) column(dx);
  for (int dx = std::min(distance, centre.x); dx >= least; --dx) column(-dx);
  column(0);
}

// To the farthest corner.
inline int LongestDistance(const Board& board, Tile centre) {
  return std::max(centre.x, board.width() - 1 - centre.x) + std::max(centre.y, board.height() - 1 - centre.y);
}

// At most; the edges of the board may cut off more.
inline int64_t TilesWithin(const Board& board, int64_t distance) {
  return std::min(board.area(), 2 * distance * (distance + 1));
}

enum class Reach : uint8_t { kAll, kNearest };

struct Search {
  Tile centre;
  Sight sight;
  int range;
  Reach reach;
};

// Both append the offsets of the tiles that show the sight, in scan order. The first looks at every tile in
// range, as the rules say; the second asks the board's index.
void FindByScan(const Board& board, const Search& search, std::vector<Offset>& found);
void FindByIndex(const Board& board, const Search& search, std::vector<Offset>& found);

}  // namespace gpeval::anttoy
