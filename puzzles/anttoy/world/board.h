#pragma once

#include <absl/container/inlined_vector.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "puzzles/anttoy/world/dice.h"
#include "puzzles/anttoy/world/settings.h"
#include "puzzles/anttoy/world/tile.h"

namespace gpeval::anttoy {

using ThingId = uint32_t;

// An object. The original's bugs let it lie in several piles, or several times in one.
struct Thing {
  Sight kind;
  Dice dice;
  Tile origin;
  int hit_points = 4;  // of a RED
};

// Whether there is room for the starting pair. The original never stops looking for it.
bool HasFreeTile(const WorldSettings& settings);

// The tiles, with their colours and piles. It also keeps an index of what they show.
class Board {
 public:
  // Generates a world, which must have a free tile. Its last two things are the starting GREEN and BLUE.
  explicit Board(const WorldSettings& settings);

  int width() const { return width_; }
  int height() const { return height_; }
  int64_t area() const { return std::ssize(squares_); }
  size_t IndexOf(Tile tile) const { return static_cast<size_t>(tile.y * width_ + tile.x); }

  // Nothing if that is off the board.
  std::optional<Tile> Shifted(Tile tile, Offset offset) const {
    const int64_t x = tile.x + offset.dx;
    const int64_t y = tile.y - offset.dy;
    if (x < 0 || x >= width_ || y < 0 || y >= height_) return std::nullopt;
    return Tile{static_cast<int>(x), static_cast<int>(y)};
  }

  size_t things() const { return things_.size(); }
  Thing& thing(ThingId id) { return things_[id]; }
  const Thing& thing(ThingId id) const { return things_[id]; }

  Sight colour(Tile tile) const { return squares_[IndexOf(tile)].colour; }
  int64_t CountColour(Sight colour) const { return coloured_[static_cast<size_t>(colour)]; }

  // The top first.
  std::span<const ThingId> pile(Tile tile) const { return squares_[IndexOf(tile)].pile; }
  size_t pile_entries() const { return pile_entries_; }
  bool Holds(Tile tile, Sight kind) const;

  // From the pile itself, and the same from the index.
  Sight TopOf(Tile tile) const { return pile(tile).empty() ? colour(tile) : thing(pile(tile).front()).kind; }
  Sight Shows(Tile tile) const { return shown_[IndexOf(tile)]; }

  // How many tiles show that, and a bit for each tile by IndexOf.
  int64_t CountShowing(Sight sight) const { return showing_[static_cast<size_t>(sight)].count; }
  std::span<const uint64_t> BitsShowing(Sight sight) const {
    return showing_[static_cast<size_t>(sight)].bits;
  }

  void Add(Tile tile, ThingId id);
  void Remove(Tile tile, ThingId id);
  void Wipe(Tile tile);

  // White or black turns gray; gray turns either, by the tile's dice.
  void Recolour(Tile tile);

 private:
  struct Square {
    Sight colour;
    Dice dice;
    absl::InlinedVector<ThingId, 4> pile;
  };

  struct TileSet {
    int64_t count = 0;
    std::vector<uint64_t> bits;
  };

  void Create(Sight kind, Dice dice, Tile tile);
  void Mark(size_t index, int change);
  void Reindex(Tile tile);

  int width_;
  int height_;
  std::vector<Square> squares_;
  std::vector<Thing> things_;
  size_t pile_entries_ = 0;
  std::array<int64_t, 3> coloured_{};
  std::vector<Sight> shown_;
  std::array<TileSet, kFindableSights> showing_;
};

}  // namespace gpeval::anttoy
