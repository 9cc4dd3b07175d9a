#include "puzzles/anttoy/game.h"

#include <utility>

#include "base/status.h"
#include "puzzles/anttoy/evaluator.h"
#include "puzzles/anttoy/evolution/variation.h"
#include "puzzles/anttoy/generator.h"
#include "puzzles/anttoy/level.h"
#include "puzzles/anttoy/replay.h"

namespace gpeval::anttoy {

std::span<const EmbeddedFile> BundledFiles();

namespace {

constexpr size_t kStandardCount = 500;

CandidateBuffer RandomPrograms(const Puzzle& /*puzzle*/, size_t count) {
  Random random(1);
  CandidateBuffer programs(Encoding::kText);
  const std::unique_ptr<Variation> variation = NewProgramVariation();
  while (programs.size() < count) variation->Create(kNoSizeCap, random, programs);
  return programs;
}

class AntToyPuzzle final : public Puzzle {
 public:
  explicit AntToyPuzzle(std::vector<WorldSettings> worlds)
      : worlds_(std::move(worlds)), info_(InfoOf(worlds_)) {}

  const PuzzleInfo& info() const override { return info_; }
  std::string TokenText(uint32_t /*token*/) const override { return ""; }
  std::unique_ptr<Variation> NewVariation() const override { return NewProgramVariation(); }

  std::unique_ptr<Evaluator> NewEvaluator(Engine engine) const override {
    return NewColonyEvaluator(info_, worlds_, engine);
  }

  absl::StatusOr<std::unique_ptr<Replay>> NewReplay(std::string_view candidate,
                                                    size_t case_index) const override {
    return NewColonyReplay(candidate, worlds_[case_index]);
  }

 private:
  std::vector<WorldSettings> worlds_;
  PuzzleInfo info_;
};

class AntToyGame final : public Game {
 public:
  std::string_view name() const override { return "anttoy"; }
  uint32_t rules_version() const override { return 1; }
  std::span<const EmbeddedFile> bundled_files() const override { return BundledFiles(); }

  absl::StatusOr<std::unique_ptr<Puzzle>> Compile(const v1::Problem& problem) const override {
    ASSIGN_OR_RETURN(std::vector<WorldSettings> worlds, ReadWorlds(problem.anttoy()));
    return std::make_unique<AntToyPuzzle>(std::move(worlds));
  }

  bool RecognizesNativeFile(std::string_view /*text*/) const override { return false; }

  absl::StatusOr<v1::Problem> ReadNativeFile(std::string_view /*text*/,
                                             std::string_view /*level*/) const override {
    return Invalid("Ant Toy has no level files");
  }

  std::vector<Workload> Workloads() const override {
    v1::Problem problem = Generate({.family = "garden", .size = 20, .cases = 4})->problem;
    problem.set_name("anttoy-garden");
    return {{problem.name(), problem, kStandardCount, RandomPrograms}};
  }

  absl::StatusOr<GeneratedProblem> Generate(const GeneratorSettings& settings) const override {
    return GenerateWorlds(settings, ContentsOf(BundledFiles(), "sweeper.ant"));
  }
};

}  // namespace

const Game& TheGame() {
  static const AntToyGame game;
  return game;
}

}  // namespace gpeval::anttoy
