#include "puzzles/anttoy/world/board.h"

#include <algorithm>

namespace gpeval::anttoy {
namespace {

constexpr int kOutputsBeforeStart = 5;

struct NewTile {
  Random seeder;
  Dice dice;
  Sight colour;
  bool occupied;
};

NewTile RollTile(const WorldSettings& settings, Tile tile) {
  Random seeder = TileSeeder(settings.seed, tile);
  Dice dice(seeder.Next());
  const auto colour = static_cast<Sight>(dice.Below(3));
  const bool occupied = dice.Draw() < settings.density;
  return {seeder, dice, colour, occupied};
}

Sight RollKind(Dice& dice) {
  // From BLUE on, in the order of Sight.
  constexpr double kBounds[] = {0.25, 0.45, 0.6, 0.75, 0.85, 0.9, 0.95, 1};
  return static_cast<Sight>(static_cast<int>(Sight::kBlue) +
                            (std::ranges::upper_bound(kBounds, dice.Draw()) - kBounds));
}

int PileRank(Sight kind) { return kind == Sight::kGreen ? 1 : kind == Sight::kBlue ? 2 : 3; }

}  // namespace

bool HasFreeTile(const WorldSettings& settings) {
  for (int y = 0; y < settings.height; ++y) {
    for (int x = 0; x < settings.width; ++x) {
      if (!RollTile(settings, {x, y}).occupied) return true;
    }
  }
  return false;
}

Board::Board(const WorldSettings& settings) : width_(settings.width), height_(settings.height) {
  const size_t area = size_t{1} * width_ * height_;
  squares_.reserve(area);
  shown_.reserve(area);
  for (TileSet& tiles : showing_) tiles.bits.resize((area + 63) / 64);
  for (int y = 0; y < height_; ++y) {
    for (int x = 0; x < width_; ++x) {
      NewTile rolled = RollTile(settings, {x, y});
      squares_.push_back({rolled.colour, rolled.dice});
      shown_.push_back(rolled.colour);
      ++coloured_[static_cast<size_t>(rolled.colour)];
      Mark(shown_.size() - 1, 1);
      if (!rolled.occupied) continue;
      Dice dice(rolled.seeder.Next());
      const Sight kind = RollKind(dice);
      Create(kind, dice, {x, y});
    }
  }
  Random seeder = TileSeeder(settings.seed, {0, 0});
  for (int i = 0; i < kOutputsBeforeStart; ++i) seeder.Next();
  Dice dice(seeder.Next());
  Tile start = dice.AnyTile(width_, height_);
  while (!pile(start).empty()) start = dice.AnyTile(width_, height_);
  for (const Sight kind : {Sight::kGreen, Sight::kBlue}) Create(kind, Dice(seeder.Next()), start);
}

void Board::Create(Sight kind, Dice dice, Tile tile) {
  things_.push_back({kind, dice, tile});
  Add(tile, static_cast<ThingId>(things_.size() - 1));
}

void Board::Mark(size_t index, int change) {
  TileSet& tiles = showing_[static_cast<size_t>(shown_[index])];
  tiles.count += change;
  tiles.bits[index / 64] ^= uint64_t{1} << (index % 64);
}

void Board::Reindex(Tile tile) {
  const size_t index = IndexOf(tile);
  Mark(index, -1);
  shown_[index] = TopOf(tile);
  Mark(index, 1);
}

bool Board::Holds(Tile tile, Sight kind) const {
  return std::ranges::any_of(pile(tile), [&](ThingId id) { return thing(id).kind == kind; });
}

void Board::Add(Tile tile, ThingId id) {
  auto& entries = squares_[IndexOf(tile)].pile;
  const int rank = PileRank(thing(id).kind);
  entries.insert(
      std::ranges::find_if(entries, [&](ThingId entry) { return PileRank(thing(entry).kind) >= rank; }), id);
  ++pile_entries_;
  Reindex(tile);
}

void Board::Remove(Tile tile, ThingId id) {
  auto& entries = squares_[IndexOf(tile)].pile;
  const auto* const entry = std::ranges::find(entries, id);
  if (entry == entries.end()) return;
  entries.erase(entry);
  --pile_entries_;
  Reindex(tile);
}

void Board::Wipe(Tile tile) {
  pile_entries_ -= pile(tile).size();
  squares_[IndexOf(tile)].pile.clear();
  Reindex(tile);
}

void Board::Recolour(Tile tile) {
  Square& square = squares_[IndexOf(tile)];
  --coloured_[static_cast<size_t>(square.colour)];
  square.colour = square.colour != Sight::kGray ? Sight::kGray
                  : square.dice.Draw() < 0.5    ? Sight::kBlack
                                                : Sight::kWhite;
  ++coloured_[static_cast<size_t>(square.colour)];
  Reindex(tile);
}

}  // namespace gpeval::anttoy
