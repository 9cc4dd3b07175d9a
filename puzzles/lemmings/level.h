#pragma once

#include <absl/status/statusor.h>

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gpeval::v1 {
class LemmingsProblem;
}

namespace gpeval::lemmings {

enum class Terrain : uint8_t { kOpen, kObstacle, kTarget };

struct Lemming {
  int row;
  int column;
  int facing;  // -1 for left, 1 for right

  bool operator==(const Lemming&) const = default;
};

// Numbers the ways to be on a map, for tables with an entry for each.
inline uint32_t StateOf(uint32_t cell, int facing) { return 2 * cell + (facing < 0 ? 1 : 0); }

// A checked problem. A cell is row * width + column, which is also the token of a brick there.
class Level {
 public:
  // Reports what is wrong as a FieldError.
  static absl::StatusOr<Level> From(const v1::LemmingsProblem& problem);

  int width() const { return width_; }
  int height() const { return height_; }
  size_t cells() const { return terrain_.size(); }
  int updates() const { return updates_; }
  int max_bricks() const { return max_bricks_; }

  // Where they start, in reading order.
  const std::vector<Lemming>& lemmings() const { return lemmings_; }

  const std::vector<Terrain>& terrain() const { return terrain_; }

  // From each cell to the nearest target: Manhattan, through obstacles, without wrapping.
  const std::vector<int32_t>& distances() const { return distances_; }

  uint32_t CellAt(int row, int column) const { return row * width_ + column; }
  uint32_t CellOf(const Lemming& lemming) const { return CellAt(lemming.row, lemming.column); }
  Terrain TerrainAt(int row, int column) const { return terrain_[CellAt(row, column)]; }

  // Neighbours, wrapping round.
  int RowAbove(int row) const { return (row == 0 ? height_ : row) - 1; }
  int RowBelow(int row) const { return row + 1 == height_ ? 0 : row + 1; }
  int ColumnBeside(int column, int facing) const {
    const int beside = column + facing;
    return beside < 0 ? width_ - 1 : beside == width_ ? 0 : beside;
  }

 private:
  Level() = default;

  absl::Status ReadMap(const v1::LemmingsProblem& problem);
  void MeasureDistances();

  int width_ = 0;
  int height_ = 0;
  int updates_ = 0;
  int max_bricks_ = 0;
  std::vector<Lemming> lemmings_;
  std::vector<Terrain> terrain_;
  std::vector<int32_t> distances_;
};

// Whether a map may contain this character.
bool IsMapLetter(char32_t character);

}  // namespace gpeval::lemmings
