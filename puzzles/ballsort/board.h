#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <vector>

#include "puzzles/ballsort/level.h"
#include "puzzles/ballsort/moves.h"

// The compact form of a position, for the tuned evaluator, the solver and search.
namespace gpeval::ballsort {

// Five bits a ball, the top one lowest. Colours count from 1, so the empty tube is 0.
using Tube = uint32_t;

inline constexpr int kBallBits = 5;
inline constexpr int kTubeBits = kTubeSize * kBallBits;
inline constexpr Tube kOneOfEach = 0b00001'00001'00001'00001;

constexpr uint32_t Top(Tube tube) { return tube & ((1U << kBallBits) - 1); }
constexpr bool HasRoom(Tube tube) { return tube < 1U << (kTubeBits - kBallBits); }
constexpr bool IsFinished(Tube tube) { return tube == Top(tube) * kOneOfEach; }  // empty, or sorted

// The extra bit spares bit_width its branch for 0.
constexpr uint32_t Height(Tube tube) { return (std::bit_width(2 * tube + 1) + kBallBits - 2) / kBallBits; }

struct Layers {
  uint32_t bottom;  // the colour, or 0
  uint32_t strays;  // balls above the bottom run
};

constexpr Layers LayersOf(Tube tube) {
  const uint32_t gap = kTubeBits - kBallBits * Height(tube);
  const uint32_t bottom = (tube << gap) >> (kTubeBits - kBallBits);
  return {bottom, Height(tube ^ (bottom * kOneOfEach >> gap))};
}

struct Option {
  Move move;
  int8_t change;  // of the distance: -1, 0 or 1
};

struct Board {
  explicit Board(const Level& level);

  bool Allows(Move move) const {
    const Tube from = tubes[move.from];
    const Tube to = tubes[move.to];
    return move.from != move.to && from != 0 && HasRoom(to) && (to == 0 || Top(to) == Top(from));
  }

  // The move must be allowed.
  void Play(Move move) {
    tubes[move.to] = tubes[move.to] << kBallBits | Top(tubes[move.from]);
    tubes[move.from] >>= kBallBits;
  }

  // 0 exactly when the level is solved.
  int Distance() const {
    uint32_t distance = 0;
    uint32_t bottoms = 0;
    for (int i = 0; i < size; ++i) {
      const Layers layers = LayersOf(tubes[i]);
      distance += layers.strays + (bottoms >> layers.bottom & 1);
      bottoms |= (1U << layers.bottom) & ~1U;
    }
    return static_cast<int>(distance);
  }

  // Replaces `options` by allowed moves, of which one starts a shortest solution if there is any.
  void ListOptions(std::vector<Option>& options) const;

  int size;
  std::array<Tube, kMaxTubes + 1> tubes{};  // the last one stays empty
};

}  // namespace gpeval::ballsort
