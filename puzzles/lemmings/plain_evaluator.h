#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "puzzles/lemmings/emulator.h"
#include "puzzles/lemmings/level.h"
#include "puzzles/puzzle.h"

namespace gpeval::lemmings {

// Runs the emulator on one candidate after another.
class PlainEvaluator final : public Evaluator {
 public:
  PlainEvaluator(const PuzzleInfo& info, const Level& level)
      : Evaluator(info), level_(level), emulator_(level) {}

  // Sets all values of the row, or its error.
  void FillRow(const Candidate& candidate, size_t row, FitnessTable& table);

 private:
  void Fill(CandidateSpan candidates, FitnessTable& table) override;

  const Level& level_;
  Emulator emulator_;
  std::vector<uint32_t> listed_;
};

}  // namespace gpeval::lemmings
