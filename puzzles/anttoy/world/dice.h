#pragma once

#include <cstdint>

#include "base/random.h"
#include "puzzles/anttoy/world/tile.h"

// The original's random numbers, bit for bit.
namespace gpeval::anttoy {

// Java's linear congruential generator, without its scrambling of the seed.
class Dice {
 public:
  explicit Dice(uint64_t state = 0) : state_(state) {}

  // From 0 up to 1.
  double Draw() {
    state_ = (state_ * 25214903917 + 11) & ((uint64_t{1} << 48) - 1);
    return static_cast<double>(static_cast<int64_t>(state_)) * 0x1p-48;
  }

  int Below(int bound) { return static_cast<int>(Draw() * bound); }

  Tile AnyTile(int width, int height) { return {Below(width), Below(height)}; }

 private:
  uint64_t state_;
};

// Seeds a tile's dice: SplitMix64 from the sign-extended one-at-a-time hash of seed, x and y.
inline Random TileSeeder(int32_t seed, Tile tile) {
  const uint64_t bytes =
      static_cast<uint32_t>(seed) | static_cast<uint64_t>(tile.x) << 32 | static_cast<uint64_t>(tile.y) << 48;
  uint32_t hash = 0;
  for (int shift = 0; shift < 64; shift += 8) {
    hash += static_cast<uint8_t>(bytes >> shift);
    hash += hash << 10;
    hash ^= hash >> 6;
  }
  hash += hash << 3;
  hash ^= hash >> 11;
  hash += hash << 15;
  return Random(static_cast<uint64_t>(int64_t{static_cast<int32_t>(hash)}));
}

}  // namespace gpeval::anttoy
