#include "puzzles/ballsort/board.h"

#include <string>

namespace gpeval::ballsort {

Board::Board(const Level& level) : size(level.size()) {
  std::string colours;
  for (int i = 0; i < size; ++i) {
    for (const char ball : level.tubes[i]) {
      if (colours.find(ball) == std::string::npos) colours += ball;
      tubes[i] = tubes[i] << kBallBits | static_cast<Tube>(colours.find(ball) + 1);
    }
  }
}

// Three kinds of move are left out:
// - Into any empty tube but the first, since they are alike.
// - From a tube of one colour into an empty one, since the first has room for that whole colour.
// - All others, if a ball can complete a tube. Its three fellows can never all leave for a tube with another
//   colour below, so they occupy one tube for good, and the colour needs at least this one move.
void Board::ListOptions(std::vector<Option>& options) const {
  std::array<Layers, kMaxTubes> layers;
  std::array<uint8_t, kMaxTubes + 1> bottoms{};  // by colour, how many tubes stand on it
  std::array<uint32_t, kMaxTubes + 1> takers{};  // by top colour, a bit for each tube with room
  for (int i = 0; i < size; ++i) {
    layers[i] = LayersOf(tubes[i]);
    ++bottoms[layers[i].bottom];
    if (HasRoom(tubes[i])) takers[Top(tubes[i])] |= 1U << i;
  }
  options.clear();
  for (int from = 0; from < size; ++from) {
    if (IsFinished(tubes[from])) continue;
    const uint32_t colour = Top(tubes[from]);
    const bool mixed = layers[from].strays > 0;
    const int gain = mixed || (tubes[from] == colour && bottoms[colour] > 1) ? 1 : 0;
    const auto option = [&](int to, bool costs) {
      return Option{MoveBetween(from, to), static_cast<int8_t>((costs ? 1 : 0) - gain)};
    };
    for (uint32_t rest = takers[colour] & ~(1U << from); rest != 0; rest &= rest - 1) {
      const int to = std::countr_zero(rest);
      if (IsFinished(tubes[to] << kBallBits | colour)) return options.assign(1, option(to, false));
      options.push_back(option(to, layers[to].strays > 0));
    }
    if (mixed && takers[0] != 0) options.push_back(option(std::countr_zero(takers[0]), bottoms[colour] > 0));
  }
}

}  // namespace gpeval::ballsort
