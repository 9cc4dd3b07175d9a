#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace gpeval::robots {

inline constexpr int64_t kMaxSide = 1000;
inline constexpr int64_t kMaxPackages = 10'000;
inline constexpr int64_t kMaxAmount = 1'000'000'000;  // of weight, capacity or money
inline constexpr int64_t kMaxRobots = 64;

enum class Tile : char { kFloor = '.', kBase = '@', kWall = '#', kWater = '~' };

enum Direction : uint8_t { kNorth, kEast, kSouth, kWest };
inline constexpr std::array kDirections = {kNorth, kEast, kSouth, kWest};
inline constexpr std::string_view kDirectionLetters = "NESW";

// As files and the wire give it: from (1,1) in the south-west, and maybe off the board.
struct Square {
  int64_t x = 0;
  int64_t y = 0;

  bool operator==(const Square&) const = default;
};

std::string SquareText(Square square);

// The index of a square on a board or on the ring of walls around it. It rises with y, then with x.
using Place = int32_t;

// Why `row` cannot be a row of a map that is `width` wide; "" if it can.
std::string RowFault(std::string_view row, size_t width);

class Board {
 public:
  // At least one row, from the north, and none with a RowFault.
  explicit Board(std::span<const std::string> rows);

  int width() const { return width_; }
  int height() const { return height_; }
  size_t places() const { return tiles_.size(); }

  bool Contains(Square square) const {
    return square.x >= 1 && square.x <= width_ && square.y >= 1 && square.y <= height_;
  }
  Place PlaceOf(Square square) const { return static_cast<Place>(square.y * stride() + square.x); }
  Square SquareOf(Place place) const { return {place % stride(), place / stride()}; }

  // What one step adds to a place, by Direction.
  std::array<Place, 4> steps() const { return {stride(), 1, -stride(), -1}; }
  Place Beside(Place place, Direction direction) const { return place + steps()[direction]; }

  Tile tile(Place place) const { return tiles_[place]; }
  bool Walkable(Place place) const { return footing_[place] != Footing::kNone; }

  // Whether a robot here can be pushed into water.
  bool Dangerous(Place place) const { return footing_[place] == Footing::kDangerous; }

  // In rising order.
  const std::vector<Place>& bases() const { return bases_; }

 private:
  enum class Footing : uint8_t { kNone, kSafe, kDangerous };

  Place stride() const { return width_ + 2; }

  int width_;
  int height_;
  std::vector<Tile> tiles_;
  std::vector<Footing> footing_;
  std::vector<Place> bases_;
};

}  // namespace gpeval::robots
