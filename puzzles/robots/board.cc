#include "puzzles/robots/board.h"

#include <fmt/core.h>

#include "base/strings.h"

namespace gpeval::robots {

std::string SquareText(Square square) { return fmt::format("({},{})", square.x, square.y); }

std::string RowFault(std::string_view row, size_t width) {
  if (const size_t column = row.find_first_not_of(".@#~"); column != std::string_view::npos) {
    std::string_view rest = row.substr(column);
    TakeCharacter(rest);
    return fmt::format("{} in column {} is no tile; there are . @ # ~",
                       Quoted(row.substr(column, row.size() - column - rest.size())), column + 1);
  }
  if (row.empty()) return "the row is empty";
  if (std::ssize(row) > kMaxSide) return fmt::format("wider than the limit of {}", Count(kMaxSide, "tile"));
  if (row.size() == width) return "";
  return fmt::format("the row has {}, but the map is {} wide", Count(std::ssize(row), "tile"), width);
}

Board::Board(std::span<const std::string> rows)
    : width_(static_cast<int>(rows.front().size())),
      height_(static_cast<int>(rows.size())),
      tiles_(size_t{1} * stride() * (height_ + 2), Tile::kWall),
      footing_(tiles_.size(), Footing::kNone) {
  for (int y = 1; y <= height_; ++y) {
    for (int x = 1; x <= width_; ++x) {
      const Place place = PlaceOf({x, y});
      tiles_[place] = static_cast<Tile>(rows[height_ - y][x - 1]);
      if (tiles_[place] == Tile::kBase) bases_.push_back(place);
      if (tiles_[place] == Tile::kBase || tiles_[place] == Tile::kFloor) footing_[place] = Footing::kSafe;
    }
  }
  for (Place place = 0; place < std::ssize(tiles_); ++place) {
    if (!Walkable(place)) continue;
    for (const Place step : steps()) {
      if (tile(place + step) == Tile::kWater && Walkable(place - step)) footing_[place] = Footing::kDangerous;
    }
  }
}

}  // namespace gpeval::robots
