#include "puzzles/anttoy/world/senses.h"

#include <algorithm>

namespace gpeval::anttoy {
namespace {

constexpr int64_t kTilesPerStep = 2;
constexpr size_t kStepsPerExpansion = 16;
constexpr int kMagentaKey = 1'000'000;
constexpr int kRedKey = 4;

}  // namespace

std::span<const Offset> Senses::Find(Tile from, Sight sight, Reach reach) {
  const int64_t look = reach == Reach::kAll ? std::max<int64_t>(look_, 1) : look_;
  const Search search{from, sight, static_cast<int>(std::min<int64_t>(look, LongestDistance(board_, from))),
                      reach};
  found_.clear();
  (finding_ == Finding::kByScan ? FindByScan : FindByIndex)(board_, search, found_);
  const int64_t radius = reach == Reach::kNearest && !found_.empty() ? found_[0].distance() : search.range;
  budget_.Spend(radius + TilesWithin(board_, radius) / kTilesPerStep);
  return found_;
}

std::optional<Tile> Senses::FindPortal(Tile aim) {
  std::optional<Tile> portal;
  for (int distance = 1; distance <= LongestDistance(board_, aim) && !portal; ++distance) {
    ScanRing(board_, aim, distance, [&](Offset /*offset*/, Tile tile) {
      budget_.Spend(1 + board_.pile(tile).size());
      if (!portal && board_.Holds(tile, Sight::kYellow)) portal = tile;
    });
  }
  return portal;
}

// Ties decide the path, so this must be the original's heap and not the standard library's.
void Senses::PushWaypoint(Waypoint waypoint) {
  size_t slot = heap_.size();
  heap_.emplace_back();
  for (; slot > 0 && waypoint.key < heap_[(slot - 1) / 2].key; slot = (slot - 1) / 2)
    heap_[slot] = heap_[(slot - 1) / 2];
  heap_[slot] = waypoint;
}

Tile Senses::PopWaypoint() {
  const Tile top = heap_.front().tile;
  const Waypoint last = heap_.back();
  const size_t size = heap_.size() - 1;
  size_t slot = 0;
  for (size_t child = 1; child < size; slot = child, child = 2 * slot + 1) {
    if (child + 1 < size && heap_[child + 1].key < heap_[child].key) ++child;
    if (heap_[child].key >= last.key) break;
    heap_[slot] = heap_[child];
  }
  heap_[slot] = last;
  heap_.pop_back();
  return top;
}

void Senses::Expand(Tile tile, Tile goal) {
  budget_.Spend(kStepsPerExpansion);
  for (size_t move = 0; move < std::size(kDirectionOffsets); ++move) {
    const std::optional<Tile> next = board_.Shifted(tile, kDirectionOffsets[move]);
    if (!next || visits_[board_.IndexOf(*next)].search == searches_) continue;
    visits_[board_.IndexOf(*next)] = {searches_, move};
    const bool near_red = board_.Shows(*next) == Sight::kRed || board_.Shows(tile) == Sight::kRed;
    const int step = board_.Shows(*next) == Sight::kMagenta ? kMagentaKey : near_red ? kRedKey : 1;
    PushWaypoint({step + static_cast<int>(OffsetBetween(*next, goal).distance()), *next});
  }
}

std::span<const Direction> Senses::Path(Tile start, Offset to_goal) {
  moves_.clear();
  const std::optional<Tile> goal = board_.Shifted(start, to_goal);
  if (!goal || to_goal.distance() > look_) return moves_;
  visits_.resize(board_.area());
  visits_[board_.IndexOf(start)].search = ++searches_;
  heap_.clear();
  // The heap cannot run dry: every tile before the goal on a straight way to it is within range.
  for (Tile tile = start; tile != *goal; tile = PopWaypoint()) {
    if (OffsetBetween(start, tile).distance() < look_) Expand(tile, *goal);
  }
  for (Tile tile = *goal; tile != start;) {
    const size_t move = visits_[board_.IndexOf(tile)].move;
    moves_.push_back(static_cast<Direction>(move));
    tile = *board_.Shifted(tile, {-kDirectionOffsets[move].dx, -kDirectionOffsets[move].dy});
  }
  std::ranges::reverse(moves_);
  return moves_;
}

}  // namespace gpeval::anttoy
