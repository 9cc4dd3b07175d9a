#include "puzzles/lemmings/plain_evaluator.h"

#include "base/status.h"
#include "puzzles/lemmings/bricks.h"
#include "puzzles/lemmings/columns.h"

namespace gpeval::lemmings {

void PlainEvaluator::FillRow(const Candidate& candidate, size_t row, FitnessTable& table) {
  absl::Status status = ReadBricks(level_, candidate, listed_);
  if (status.ok()) status = emulator_.SetBricks(listed_);
  if (!status.ok()) {
    table.AddError(row, Message(status));
    return;
  }
  const Outcome outcome = emulator_.Run();
  table.column(kSolved)[row] = outcome.solved ? 1 : 0;
  table.column(kDistance)[row] = guide_ ? guide_->Measure(emulator_, outcome.distance) : outcome.distance;
  table.column(kSteps)[row] = outcome.steps;
  table.column(kMoves)[row] = outcome.moves;
  table.column(kCrashes)[row] = outcome.crashes;
  table.column(kBricks)[row] = std::ssize(emulator_.bricks());
}

void PlainEvaluator::Fill(CandidateSpan candidates, FitnessTable& table) {
  for (size_t row = 0; !candidates.empty(); ++row) FillRow(candidates.TakeOne(), row, table);
}

}  // namespace gpeval::lemmings
