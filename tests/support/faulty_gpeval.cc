// gpeval with a Cargo-Bot that misbehaves on certain words, as a buggy game would:
//   ABORT kills the process, and SLOW burns two seconds of CPU time.
#include <csignal>
#include <ctime>

#include "base/status.h"
#include "cli/parser.h"
#include "puzzles/cargobot/game.h"
#include "puzzles/catalog.h"

namespace gpeval {
namespace {

class FaultyEvaluator final : public Evaluator {
 public:
  explicit FaultyEvaluator(const Puzzle& puzzle)
      : Evaluator(puzzle.info()), real_(puzzle.NewEvaluator(Engine::kTuned)) {}

 private:
  void Fill(CandidateSpan candidates, FitnessTable& table) override {
    if (candidates.data.find("ABORT") != std::string_view::npos) std::raise(SIGKILL);
    if (candidates.data.find("SLOW") != std::string_view::npos) {
      for (const clock_t end = clock() + 2 * CLOCKS_PER_SEC; clock() < end;) {
      }
    }
    real_->Evaluate(candidates, table.cases() > 0, table);
  }

  std::unique_ptr<Evaluator> real_;
};

class FaultyPuzzle final : public Puzzle {
 public:
  explicit FaultyPuzzle(std::unique_ptr<Puzzle> real) : real_(std::move(real)) {}

  const PuzzleInfo& info() const override { return real_->info(); }
  std::string TokenText(uint32_t token) const override { return real_->TokenText(token); }
  std::unique_ptr<Evaluator> NewEvaluator(Engine /*engine*/) const override {
    return std::make_unique<FaultyEvaluator>(*real_);
  }
  absl::StatusOr<std::unique_ptr<Replay>> NewReplay(std::string_view candidate,
                                                    size_t case_index) const override {
    return real_->NewReplay(candidate, case_index);
  }

 private:
  std::unique_ptr<Puzzle> real_;
};

class FaultyGame final : public Game {
 public:
  std::string_view name() const override { return real_.name(); }
  uint32_t rules_version() const override { return 666; }

  absl::StatusOr<std::unique_ptr<Puzzle>> Compile(const v1::Problem& problem) const override {
    ASSIGN_OR_RETURN(std::unique_ptr<Puzzle> puzzle, real_.Compile(problem));
    return std::make_unique<FaultyPuzzle>(std::move(puzzle));
  }

  bool RecognizesNativeFile(std::string_view text) const override { return real_.RecognizesNativeFile(text); }
  absl::StatusOr<v1::Problem> ReadNativeFile(std::string_view text, std::string_view level) const override {
    return real_.ReadNativeFile(text, level);
  }
  std::span<const EmbeddedFile> bundled_files() const override { return real_.bundled_files(); }
  std::vector<Workload> Workloads() const override { return {}; }

 private:
  const Game& real_ = cargobot::TheGame();
};

}  // namespace
}  // namespace gpeval

int main(int argc, char** argv) {
  const gpeval::FaultyGame game;
  return gpeval::RunCommandLine(gpeval::Catalog({&game}), argc, argv);
}
