#include "puzzles/cargobot/game.h"

#include <mutex>
#include <utility>

#include "base/status.h"
#include "puzzles/cargobot/generator.h"
#include "puzzles/cargobot/lanes/tuned_evaluator.h"
#include "puzzles/cargobot/level.h"
#include "puzzles/cargobot/level_list.h"
#include "puzzles/cargobot/plain_evaluator.h"
#include "puzzles/cargobot/replay.h"
#include "puzzles/cargobot/variation.h"
#include "puzzles/cargobot/workloads.h"

namespace gpeval::cargobot {

std::span<const EmbeddedFile> BundledFiles();

namespace {

PuzzleInfo InfoOf(const Level& level) {
  constexpr double kNanosecondsPerStep = 5;
  constexpr double kNanosecondsPerPart = 10;
  double worst = 200;
  for (const Case& world : level.cases) {
    worst += kNanosecondsPerStep * level.step_limit +
             kNanosecondsPerPart * (world.crates + std::ssize(world.start));
  }
  return {ColumnNames({"topples", "size"}), level.cases.size(), level.alphabet.size(), worst, kSize};
}

class CargoBotPuzzle final : public Puzzle {
 public:
  explicit CargoBotPuzzle(Level level) : level_(std::move(level)), lanes_(level_), info_(InfoOf(level_)) {}

  const PuzzleInfo& info() const override { return info_; }
  std::string TokenText(uint32_t token) const override { return level_.alphabet.Text(token); }

  std::unique_ptr<Evaluator> NewEvaluator(Engine engine) const override {
    if (engine == Engine::kPlain) return std::make_unique<PlainEvaluator>(info_, level_);
    if (engine == Engine::kTuned) return lanes::NewTunedEvaluator(info_, lanes_);
    std::call_once(guide_made_, [&] {
      Level guided = level_;
      guided.distance = DistanceKind::kMisplaced;
      guide_ = std::make_unique<CargoBotPuzzle>(std::move(guided));
    });
    return guide_->NewEvaluator(Engine::kTuned);
  }

  std::unique_ptr<Variation> NewVariation() const override { return cargobot::NewVariation(level_); }

  absl::StatusOr<std::unique_ptr<Replay>> NewReplay(std::string_view candidate,
                                                    size_t case_index) const override {
    return cargobot::NewReplay(level_, candidate, case_index);
  }

 private:
  Level level_;
  lanes::LaneLevel lanes_;
  PuzzleInfo info_;
  mutable std::once_flag guide_made_;
  mutable std::unique_ptr<CargoBotPuzzle> guide_;
};

class CargoBot final : public Game {
 public:
  std::string_view name() const override { return "cargobot"; }
  uint32_t rules_version() const override { return 1; }

  absl::StatusOr<std::unique_ptr<Puzzle>> Compile(const v1::Problem& problem) const override {
    ASSIGN_OR_RETURN(Level level, MakeLevel(problem.cargobot()));
    return std::make_unique<CargoBotPuzzle>(std::move(level));
  }

  bool RecognizesNativeFile(std::string_view text) const override { return IsLevelList(text); }

  absl::StatusOr<v1::Problem> ReadNativeFile(std::string_view text, std::string_view level) const override {
    return ReadLevelList(text, level);
  }

  std::span<const EmbeddedFile> bundled_files() const override { return BundledFiles(); }
  std::vector<Workload> Workloads() const override { return StandardWorkloads(); }

  absl::StatusOr<GeneratedProblem> Generate(const GeneratorSettings& settings) const override {
    return GenerateProblem(settings);
  }
};

}  // namespace

const Game& TheGame() {
  static const CargoBot game;
  return game;
}

}  // namespace gpeval::cargobot
