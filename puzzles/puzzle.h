#pragma once

#include <absl/status/statusor.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "batch/candidates.h"
#include "batch/fitness_table.h"
#include "puzzles/replay.h"

namespace gpeval {

class Variation;
struct SolverResult;
struct SolverSettings;

struct PuzzleInfo {
  std::vector<std::string> columns;  // from ColumnNames
  size_t cases = 1;
  size_t alphabet_size = 0;  // 0 if candidates are text only
  // Roughly what the slowest candidate costs. It sizes tasks until their cost has been measured.
  double worst_nanoseconds = 0;
  // The column that search shrinks once it has a solution.
  size_t size_column = kSteps;
};

// How many candidates to evaluate between two looks at the clock or at a cancellation.
size_t SliceSize(const PuzzleInfo& info);

// The leading columns, then the game's own.
std::vector<std::string> ColumnNames(const std::vector<std::string>& own);

enum class Engine : uint8_t {
  kPlain,  // the scalar emulator that defines the rules
  kTuned,  // the production path, which gives exactly the same table
  kGuide,  // for search: the tuned one, except that `distance` may be any measure that leads to solutions
           // better
};

// Turns candidates into fitness. It owns scratch memory, so it serves one thread, and borrows its Puzzle.
class Evaluator {
 public:
  explicit Evaluator(const PuzzleInfo& info) : columns_(info.columns.size()), cases_(info.cases) {}
  virtual ~Evaluator() = default;

  // Takes any bytes in any encoding: a bad candidate gets an error in its own row.
  void Evaluate(const CandidateSpan& candidates, bool per_case, FitnessTable& table);

 private:
  // `table` is zeroed and sized. Per-case values are wanted if table.cases() > 0, but an evaluator for a
  // single case may leave them out, since they equal the totals.
  virtual void Fill(CandidateSpan candidates, FitnessTable& table) = 0;

  size_t columns_;
  size_t cases_;
};

// A checked problem, ready to run. Immutable, so any number of threads may share it. What it creates
// borrows it.
class Puzzle {
 public:
  virtual ~Puzzle() = default;

  virtual const PuzzleInfo& info() const = 0;

  // The text of a token below info().alphabet_size. Joined by blanks, tokens give the text form.
  virtual std::string TokenText(uint32_t token) const = 0;

  // A tuned evaluator keeps the vector target that is current when it is made.
  virtual std::unique_ptr<Evaluator> NewEvaluator(Engine engine) const = 0;

  // Null if the game cannot be evolved.
  virtual std::unique_ptr<Variation> NewVariation() const;

  // Call it through SolveAndVerify. INVALID_ARGUMENT if the game has no solver, or none for these settings.
  virtual absl::StatusOr<SolverResult> Solve(const SolverSettings& settings) const;

  // The plain emulator's run of a text candidate in one case, or why the candidate is invalid. The empty
  // candidate is always valid; its first scene pictures the problem.
  virtual absl::StatusOr<std::unique_ptr<Replay>> NewReplay(std::string_view candidate,
                                                            size_t case_index) const = 0;
};

// Fails rather than return a solution that the plain emulator does not accept.
absl::StatusOr<SolverResult> SolveAndVerify(const Puzzle& puzzle, const SolverSettings& settings);

// The text form of a candidate whose tokens are all in the alphabet; "-" if it is empty.
std::string CandidateText(const Puzzle& puzzle, const Candidate& candidate);

// The errors that all games word alike.
std::string TooManyTokensError();
std::string TextTooLongError();
std::string OutsideAlphabetError(uint32_t token, size_t alphabet_size);

}  // namespace gpeval
