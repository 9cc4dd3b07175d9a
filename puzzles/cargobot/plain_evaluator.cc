#include "puzzles/cargobot/plain_evaluator.h"

#include "base/status.h"
#include "batch/limits.h"

namespace gpeval::cargobot {

void PlainEvaluator::Fill(CandidateSpan candidates, FitnessTable& table) {
  StartBatch();
  for (size_t row = 0; !candidates.empty(); ++row) EvaluateRow(candidates.TakeOne(), row, table);
}

void PlainEvaluator::EvaluateRow(const Candidate& candidate, size_t row, FitnessTable& table) {
  if (const absl::Status status = reader_.Read(candidate); !status.ok())
    return table.AddError(row, Message(status));
  for (const std::string_view word : reader_.idle_words()) {
    if (table.warnings().size() < kMaxWarnings && warned_words_.insert(word).second) {
      table.AddWarning(row, reader_.IdleWordWarning(word));
    }
  }
  const Tally tally(table);
  tally.Open(row, std::ssize(reader_.program().code));
  for (uint32_t index = 0; index < level_.cases.size(); ++index)
    Run({static_cast<uint32_t>(row), index}, tally);
}

void PlainEvaluator::EvaluateTrial(const Candidate& candidate, Trial trial, const Tally& tally) {
  reader_.Read(candidate).IgnoreError();
  Run(trial, tally);
}

void PlainEvaluator::Run(Trial trial, const Tally& tally) {
  const Case& world = level_.cases[trial.case_index];
  machine_.Start(world, reader_.program());
  machine_.Run();
  tally.AddCounters(trial, machine_.counters());
  tally.AddOutcome(trial, machine_.solved(), meter_.Measure(machine_, world.goal));
}

}  // namespace gpeval::cargobot
