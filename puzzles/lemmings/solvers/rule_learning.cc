#include "puzzles/lemmings/solvers/rule_learning.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "base/random.h"
#include "gpeval/v1/lemmings.pb.h"
#include "puzzles/lemmings/emulator.h"

namespace gpeval::lemmings {
namespace {

constexpr int64_t kMostGames = 100'000;
constexpr int kGameSide = 5;
constexpr int kGameUpdates = 8;

// A feature is a layer at one of the 9 spots, which are in reading order.
enum Layer : uint8_t { kObstacleLayer, kTargetLayer, kLeftLayer, kRightLayer };
constexpr int kSpots = 9;

uint64_t FeatureBit(Layer layer, int spot) { return uint64_t{1} << (layer * kSpots + spot); }
Shift ShiftOf(int spot) { return {spot / 3 - 1, spot % 3 - 1}; }
Layer LayerOf(int facing) { return facing < 0 ? kLeftLayer : kRightLayer; }

// What a cell sees now, and which way a lemming on it faces next: -1, 1, or 0 for none.
struct Observation {
  uint64_t features;
  int next_facing;
};

// A square map that wraps round. Obstacles are bricks, so that they can also lie under a lemming.
class Arena {
 public:
  explicit Arena(const std::vector<Terrain>& terrain)
      : terrain_(terrain), level_(LevelOf(terrain)), emulator_(level_) {
    std::vector<uint32_t> bricks;
    for (uint32_t cell = 0; cell < terrain.size(); ++cell) {
      if (terrain[cell] == Terrain::kObstacle) bricks.push_back(cell);
    }
    emulator_.SetBricks(bricks).IgnoreError();
  }

  Lemming Next(Lemming lemming) const {
    emulator_.Update(lemming);
    return lemming;
  }

  Observation Observe(int row, int column, const Lemming& lemming) const {
    const Lemming next = Next(lemming);
    Observation seen{0, next.row == row && next.column == column ? next.facing : 0};
    for (int spot = 0; spot < kSpots; ++spot) {
      const uint32_t cell = level_.CellAt((row + ShiftOf(spot).rows + kGameSide) % kGameSide,
                                          (column + ShiftOf(spot).columns + kGameSide) % kGameSide);
      if (terrain_[cell] != Terrain::kOpen)
        seen.features |=
            FeatureBit(terrain_[cell] == Terrain::kObstacle ? kObstacleLayer : kTargetLayer, spot);
      if (cell == level_.CellOf(lemming)) seen.features |= FeatureBit(LayerOf(lemming.facing), spot);
    }
    return seen;
  }

 private:
  // A level needs a start and a target, which are on its first and last cell. The start is not used.
  static Level LevelOf(const std::vector<Terrain>& terrain) {
    v1::LemmingsProblem problem;
    for (size_t cell = 0; cell < terrain.size(); ++cell) {
      if (cell % kGameSide == 0) problem.add_map();
      problem.mutable_map()->rbegin()->push_back(cell == 0                           ? '>'
                                                 : terrain[cell] == Terrain::kTarget ? 'T'
                                                                                     : '.');
    }
    problem.set_frames(kGameUpdates + 1);
    problem.set_max_bricks(kGameSide * kGameSide);
    return Level::From(problem).value();
  }

  const std::vector<Terrain> terrain_;
  const Level level_;
  Emulator emulator_;
};

std::vector<Terrain> BareTerrain() {
  std::vector<Terrain> terrain(size_t{kGameSide} * kGameSide, Terrain::kOpen);
  terrain.back() = Terrain::kTarget;
  return terrain;
}

std::vector<Observation> WatchRandomGame(Random& random) {
  constexpr Terrain kMix[] = {Terrain::kOpen,     Terrain::kOpen,     Terrain::kOpen,     Terrain::kOpen,
                              Terrain::kOpen,     Terrain::kObstacle, Terrain::kObstacle, Terrain::kObstacle,
                              Terrain::kObstacle, Terrain::kTarget};
  std::vector<Terrain> terrain = BareTerrain();
  for (size_t cell = 1; cell + 1 < terrain.size(); ++cell) terrain[cell] = random.Pick(kMix);
  const Arena arena(terrain);
  Lemming lemming{random.Between(0, kGameSide - 1), random.Between(0, kGameSide - 1),
                  random.OneIn(2) ? -1 : 1};
  std::vector<Observation> seen;
  for (int update = 0; update < kGameUpdates; ++update, lemming = arena.Next(lemming)) {
    for (int cell = 0; cell < kGameSide * kGameSide; ++cell)
      seen.push_back(arena.Observe(cell / kGameSide, cell % kGameSide, lemming));
  }
  return seen;
}

// What the emulator makes of each, in the middle of an arena.
std::vector<Observation> EveryNeighbourhood() {
  constexpr int kMiddle = kGameSide / 2;
  std::vector<Observation> all;
  for (int code = 0; std::ssize(all) < kNeighbourhoods; ++code) {
    std::vector<Terrain> terrain = BareTerrain();
    for (int spot = 0, rest = code; spot < kSpots; ++spot, rest /= 3)
      terrain[(kMiddle + ShiftOf(spot).rows) * kGameSide + kMiddle + ShiftOf(spot).columns] =
          static_cast<Terrain>(rest % 3);
    const Arena arena(terrain);
    all.push_back(arena.Observe(kMiddle, kMiddle, {0, 0, 1}));
    for (int spot = 0; spot < kSpots; ++spot) {
      for (const int facing : {-1, 1})
        all.push_back(arena.Observe(kMiddle, kMiddle,
                                    {kMiddle + ShiftOf(spot).rows, kMiddle + ShiftOf(spot).columns, facing}));
    }
  }
  return all;
}

int FacingOf(size_t tree) { return tree == 0 ? -1 : 1; }

bool Predicts(const LearnedRules& learned, size_t tree, const std::vector<Observation>& observations) {
  return std::ranges::all_of(observations, [&](const Observation& seen) {
    return learned.trees[tree].Answer(seen.features) == (seen.next_facing == FacingOf(tree));
  });
}

}  // namespace

LearnedRules LearnRules(uint64_t seed, const std::function<bool()>& proceed) {
  static const std::vector<Observation> truth = EveryNeighbourhood();
  Random random(seed);
  LearnedRules learned;
  std::array<std::vector<DecisionTree::Sample>, 2> samples;
  std::array<bool, 2> exact{};
  for (; !learned.exact && learned.games < kMostGames && proceed(); ++learned.games) {
    const std::vector<Observation> game = WatchRandomGame(random);
    for (size_t tree = 0; tree < samples.size(); ++tree) {
      for (const Observation& seen : game)
        samples[tree].push_back({seen.features, seen.next_facing == FacingOf(tree)});
      if (Predicts(learned, tree, game)) continue;
      learned.trees[tree] = DecisionTree(samples[tree]);
      exact[tree] = Predicts(learned, tree, truth);
    }
    learned.exact = exact[0] && exact[1];
  }
  return learned;
}

std::vector<MoveRule> RulesOf(const LearnedRules& learned) {
  std::vector<MoveRule> rules;
  for (size_t tree = 0; tree < learned.trees.size(); ++tree) {
    for (const DecisionTree::Path& path : learned.trees[tree].PathsToYes()) {
      // An exact tree says yes only after it has found the one lemming, whose feature is the path's highest.
      const int lemming = static_cast<int>(std::bit_width(path.set)) - 1;
      const Shift from = ShiftOf(lemming % kSpots);
      MoveRule& rule = rules.emplace_back(
          MoveRule{lemming / kSpots == kLeftLayer ? -1 : 1, {}, {-from.rows, -from.columns}, FacingOf(tree)});
      for (int feature = 0; feature < kLeftLayer * kSpots; ++feature) {
        if ((path.tested >> feature & 1) == 0) continue;
        const Shift spot = ShiftOf(feature % kSpots);
        rule.tests.push_back({{spot.rows - from.rows, spot.columns - from.columns},
                              feature / kSpots == kObstacleLayer ? Terrain::kObstacle : Terrain::kTarget,
                              (path.set >> feature & 1) != 0});
      }
    }
  }
  return rules;
}

std::string TreeText(const DecisionTree& tree) {
  static constexpr const char* kLayers[] = {"obstacle", "target", "left-facing lemming",
                                            "right-facing lemming"};
  static constexpr const char* kPlaces[] = {"above left",  "above", "above right",
                                            "on the left", "here",  "on the right",
                                            "below left",  "below", "below right"};
  return tree.Text(
      [](int feature) { return fmt::format("{} {}", kLayers[feature / kSpots], kPlaces[feature % kSpots]); });
}

}  // namespace gpeval::lemmings
