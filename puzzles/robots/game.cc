#include "puzzles/robots/game.h"

#include <utility>

#include "base/status.h"
#include "base/strings.h"
#include "puzzles/robots/contest_files.h"
#include "puzzles/robots/evaluator.h"
#include "puzzles/robots/generator.h"
#include "puzzles/robots/level.h"
#include "puzzles/robots/match.h"
#include "puzzles/robots/replay.h"
#include "puzzles/robots/variation.h"
#include "puzzles/robots/workloads.h"

namespace gpeval::robots {

std::span<const EmbeddedFile> BundledFiles();

namespace {

class RobotsPuzzle final : public Puzzle {
 public:
  explicit RobotsPuzzle(Level level) : level_(std::move(level)), info_(InfoOf(level_)) {}

  const PuzzleInfo& info() const override { return info_; }
  std::string TokenText(uint32_t token) const override { return std::to_string(token); }

  std::unique_ptr<Evaluator> NewEvaluator(Engine engine) const override {
    return NewMatchEvaluator(info_, level_, engine);
  }

  std::unique_ptr<Variation> NewVariation() const override { return NewParameterVariation(); }

  absl::StatusOr<std::unique_ptr<Replay>> NewReplay(std::string_view candidate,
                                                    size_t case_index) const override {
    ASSIGN_OR_RETURN(const Parameters parameters, ReadParameters({Encoding::kText, candidate}));
    return NewMatchReplay(level_, parameters, level_.seeds[case_index]);
  }

 private:
  Level level_;
  PuzzleInfo info_;
};

class RobotsGame final : public Game {
 public:
  std::string_view name() const override { return "robots"; }
  uint32_t rules_version() const override { return 1; }

  absl::StatusOr<std::unique_ptr<Puzzle>> Compile(const v1::Problem& problem) const override {
    ASSIGN_OR_RETURN(Level level, MakeLevel(problem.robots()));
    RETURN_IF_ERROR(CheckAffordable(level));
    return std::make_unique<RobotsPuzzle>(std::move(level));
  }

  bool RecognizesNativeFile(std::string_view text) const override { return LooksLikeMapAndPackages(text); }

  absl::StatusOr<v1::Problem> ReadNativeFile(std::string_view text, std::string_view level) const override {
    if (!level.empty())
      return Invalid("level {} was asked for, but a robots file holds a single map", Quoted(level));
    v1::Problem problem;
    ASSIGN_OR_RETURN(*problem.mutable_robots(), ReadMapAndPackages(text));
    return problem;
  }

  std::span<const EmbeddedFile> bundled_files() const override { return BundledFiles(); }
  std::vector<Workload> Workloads() const override { return StandardWorkloads(); }

  absl::StatusOr<GeneratedProblem> Generate(const GeneratorSettings& settings) const override {
    return GenerateDuel(settings);
  }
};

}  // namespace

const Game& TheGame() {
  static const RobotsGame game;
  return game;
}

}  // namespace gpeval::robots
