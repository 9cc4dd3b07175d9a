#include "puzzles/anttoy/world/scan.h"

#include <bit>
#include <tuple>

namespace gpeval::anttoy {
namespace {

// Listing and sorting a match costs about as much as looking at so many tiles.
constexpr int64_t kTilesPerListedMatch = 12;

auto ScanRank(Offset offset) {
  const int side = offset.dx > 0 ? 0 : offset.dx < 0 ? 1 : 2;
  return std::tuple(offset.distance(), side, std::abs(offset.dy), offset.dy);
}

template <typename Matches>
void ScanRings(const Board& board, const Search& search, Matches matches, std::vector<Offset>& found) {
  for (int distance = 1; distance <= search.range && (found.empty() || search.reach == Reach::kAll);
       ++distance) {
    ScanRing(board, search.centre, distance, [&](Offset offset, Tile tile) {
      if (matches(tile)) found.push_back(offset);
    });
  }
}

// Goes through the matches in the rows within range.
void ListMatches(const Board& board, const Search& search, std::vector<Offset>& found) {
  const std::span<const uint64_t> bits = board.BitsShowing(search.sight);
  const size_t first = board.IndexOf({0, std::max(0, search.centre.y - search.range)});
  const size_t last =
      board.IndexOf({board.width() - 1, std::min(board.height() - 1, search.centre.y + search.range)});
  int64_t range = search.range;
  for (size_t word = first / 64; word <= last / 64; ++word) {
    for (uint64_t rest = bits[word]; rest != 0; rest &= rest - 1) {
      const auto index = static_cast<int>(64 * word) + std::countr_zero(rest);
      const Offset offset = OffsetBetween(search.centre, {index % board.width(), index / board.width()});
      if (offset.distance() == 0 || offset.distance() > range) continue;
      if (search.reach == Reach::kNearest && offset.distance() < range) {
        range = offset.distance();
        found.clear();
      }
      found.push_back(offset);
    }
  }
  std::ranges::sort(found, {}, ScanRank);
}

}  // namespace

void FindByScan(const Board& board, const Search& search, std::vector<Offset>& found) {
  ScanRings(
      board, search, [&](Tile tile) { return board.TopOf(tile) == search.sight; }, found);
}

void FindByIndex(const Board& board, const Search& search, std::vector<Offset>& found) {
  const int64_t matches = board.CountShowing(search.sight);
  if (matches == 0) return;
  const int64_t words = std::min<int64_t>(board.area(), 2 * search.range * board.width()) / 64;
  const int64_t listing_cost = (kTilesPerListedMatch * matches + words) / 2;
  const auto shows = [&](Tile tile) { return board.Shows(tile) == search.sight; };
  if (TilesWithin(board, search.range) <= listing_cost) return ScanRings(board, search, shows, found);
  if (search.reach == Reach::kNearest) {
    // A near match is charged little, so it must be found before the whole range is listed.
    Search nearby = search;
    for (nearby.range = 0; TilesWithin(board, nearby.range + 1) <= listing_cost;)
      nearby.range += 1 + nearby.range / 4;
    nearby.range = std::min(nearby.range, search.range);
    ScanRings(board, nearby, shows, found);
  }
  if (found.empty()) ListMatches(board, search, found);
}

}  // namespace gpeval::anttoy
