#include "puzzles/ballsort/game.h"

#include <utility>

#include "base/status.h"
#include "base/strings.h"
#include "batch/limits.h"
#include "puzzles/ballsort/emulator.h"
#include "puzzles/ballsort/generator.h"
#include "puzzles/ballsort/level_file.h"
#include "puzzles/ballsort/replay.h"
#include "puzzles/ballsort/solver.h"
#include "puzzles/ballsort/tuned_evaluator.h"
#include "puzzles/ballsort/variation.h"
#include "puzzles/ballsort/workloads.h"
#include "puzzles/input_error.h"

namespace gpeval::ballsort {

std::span<const EmbeddedFile> BundledFiles();

namespace {

constexpr double kMoveNanoseconds = 15;  // read from text

class BallSortPuzzle final : public Puzzle {
 public:
  explicit BallSortPuzzle(Level level)
      : level_(std::move(level)),
        info_{.columns = ColumnNames({}),
              .alphabet_size = level_.alphabet_size(),
              .worst_nanoseconds = kMoveNanoseconds * kMaxCandidateTokens} {}

  const PuzzleInfo& info() const override { return info_; }

  std::string TokenText(uint32_t token) const override { return MoveText(MoveOf(token, level_.size())); }

  std::unique_ptr<Evaluator> NewEvaluator(Engine engine) const override {
    return engine == Engine::kPlain ? NewPlainEvaluator(info_, level_) : NewTunedEvaluator(info_, level_);
  }

  std::unique_ptr<Variation> NewVariation() const override { return NewMoveVariation(level_); }

  absl::StatusOr<SolverResult> Solve(const SolverSettings& settings) const override {
    if (!settings.method.empty() && settings.method != "astar") {
      return Invalid("ball sort has no method {}; its only one is astar", Quoted(settings.method));
    }
    if (settings.all) return Invalid("ball sort's solver finds one shortest solution; leave out --all");
    if (settings.export_model) return Invalid("ball sort's solver has no model to write; leave out --export");
    return FindShortest(level_, settings);
  }

  absl::StatusOr<std::unique_ptr<Replay>> NewReplay(std::string_view candidate,
                                                    size_t /*case_index*/) const override {
    return ReplayOf(level_, candidate);
  }

 private:
  Level level_;
  PuzzleInfo info_;
};

class BallSortGame final : public Game {
 public:
  std::string_view name() const override { return "ballsort"; }
  uint32_t rules_version() const override { return 1; }

  absl::StatusOr<std::unique_ptr<Puzzle>> Compile(const v1::Problem& problem) const override {
    const auto& tubes = problem.ballsort().tubes();
    if (tubes.empty()) return FieldError("ballsort.tubes", "a level needs at least one tube");
    RETURN_IF_ERROR(CheckRange("ballsort.tubes", tubes.size(), 1, kMaxTubes));
    Level level;
    level.tubes.assign(tubes.begin(), tubes.end());
    if (const auto fault = FindFault(level)) {
      return FieldError(fmt::format("ballsort.tubes[{}]", fault->tube), fault->cause);
    }
    return std::make_unique<BallSortPuzzle>(std::move(level));
  }

  bool RecognizesNativeFile(std::string_view text) const override { return LooksLikeLevelFile(text); }

  absl::StatusOr<v1::Problem> ReadNativeFile(std::string_view text, std::string_view wanted) const override {
    ASSIGN_OR_RETURN(const Level level, ReadLevelFile(text, wanted));
    return ProblemOf(level);
  }

  std::span<const EmbeddedFile> bundled_files() const override { return BundledFiles(); }
  std::vector<Workload> Workloads() const override { return StandardWorkloads(); }

  absl::StatusOr<GeneratedProblem> Generate(const GeneratorSettings& settings) const override {
    return GenerateLevel(settings);
  }
};

}  // namespace

const Game& TheGame() {
  static const BallSortGame game;
  return game;
}

}  // namespace gpeval::ballsort
