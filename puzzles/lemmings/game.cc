#include "puzzles/lemmings/game.h"

#include <mutex>
#include <optional>
#include <utility>

#include "base/status.h"
#include "base/strings.h"
#include "puzzles/lemmings/bricks.h"
#include "puzzles/lemmings/columns.h"
#include "puzzles/lemmings/generator.h"
#include "puzzles/lemmings/guide.h"
#include "puzzles/lemmings/level.h"
#include "puzzles/lemmings/level_file.h"
#include "puzzles/lemmings/plain_evaluator.h"
#include "puzzles/lemmings/replay.h"
#include "puzzles/lemmings/solvers/solve.h"
#include "puzzles/lemmings/tuned_evaluator.h"
#include "puzzles/lemmings/variation.h"
#include "puzzles/lemmings/workloads.h"

namespace gpeval::lemmings {

std::span<const EmbeddedFile> BundledFiles();

namespace {

PuzzleInfo InfoOf(const Level& level) {
  constexpr double kCandidateNanoseconds = 50;
  constexpr double kUpdateNanoseconds = 3;
  const double updates = static_cast<double>(level.lemmings().size()) * level.updates();
  return {.columns = ColumnNames({"bricks"}),
          .alphabet_size = level.cells(),
          .worst_nanoseconds = kCandidateNanoseconds + kUpdateNanoseconds * updates,
          .size_column = kBricks};
}

class LemmingsPuzzle final : public Puzzle {
 public:
  explicit LemmingsPuzzle(Level level)
      : level_(std::move(level)), info_(InfoOf(level_)), tables_(MakeKernelTables(level_)) {}

  const PuzzleInfo& info() const override { return info_; }

  std::string TokenText(uint32_t token) const override { return BrickText(level_, token); }

  std::unique_ptr<Evaluator> NewEvaluator(Engine engine) const override {
    if (engine == Engine::kPlain) return std::make_unique<PlainEvaluator>(info_, level_);
    if (engine == Engine::kTuned) return NewTunedEvaluator(info_, level_, tables_, nullptr);
    std::call_once(guide_built_, [this] { guide_.emplace(level_); });
    return NewTunedEvaluator(info_, level_, tables_, &*guide_);
  }

  std::unique_ptr<Variation> NewVariation() const override { return NewBrickVariation(level_); }

  absl::StatusOr<SolverResult> Solve(const SolverSettings& settings) const override {
    return SolveLevel(level_, settings);
  }

  absl::StatusOr<std::unique_ptr<Replay>> NewReplay(std::string_view candidate,
                                                    size_t /*case_index*/) const override {
    return ReplayOf(level_, candidate);
  }

 private:
  Level level_;
  PuzzleInfo info_;
  KernelTables tables_;
  // Only search needs it, and it takes up to 16 MiB.
  mutable std::once_flag guide_built_;
  mutable std::optional<Guide> guide_;
};

class LemmingsGame final : public Game {
 public:
  std::string_view name() const override { return "lemmings"; }
  uint32_t rules_version() const override { return 1; }

  absl::StatusOr<std::unique_ptr<Puzzle>> Compile(const v1::Problem& problem) const override {
    ASSIGN_OR_RETURN(Level level, Level::From(problem.lemmings()));
    return std::make_unique<LemmingsPuzzle>(std::move(level));
  }

  bool RecognizesNativeFile(std::string_view text) const override { return LooksLikeLevelFile(text); }

  absl::StatusOr<v1::Problem> ReadNativeFile(std::string_view text, std::string_view level) const override {
    if (!level.empty()) {
      return Invalid("level {} was asked for, but a lemmings file holds a single level", Quoted(level));
    }
    v1::Problem problem;
    ASSIGN_OR_RETURN(*problem.mutable_lemmings(), ReadLevelFile(text));
    return problem;
  }

  std::span<const EmbeddedFile> bundled_files() const override { return BundledFiles(); }
  std::vector<Workload> Workloads() const override { return StandardWorkloads(); }

  absl::StatusOr<GeneratedProblem> Generate(const GeneratorSettings& settings) const override {
    return GenerateLevel(settings);
  }
};

}  // namespace

const Game& TheGame() {
  static const LemmingsGame game;
  return game;
}

}  // namespace gpeval::lemmings
