#pragma once

#include <memory>
#include <optional>

#include "puzzles/lemmings/guide.h"
#include "puzzles/lemmings/level.h"
#include "puzzles/lemmings/run_tables.h"
#include "puzzles/lemmings/step_tables.h"
#include "puzzles/puzzle.h"

namespace gpeval::lemmings {

// What all tuned evaluators of a level share.
struct KernelTables {
  std::optional<StepTables> steps;
  RunTables runs;
};

KernelTables MakeKernelTables(const Level& level);

// It borrows its arguments. `guide`, unless null, replaces `distance`.
std::unique_ptr<Evaluator> NewTunedEvaluator(const PuzzleInfo& info, const Level& level,
                                             const KernelTables& tables, const Guide* guide);

}  // namespace gpeval::lemmings
