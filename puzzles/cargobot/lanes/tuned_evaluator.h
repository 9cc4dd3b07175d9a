#pragma once

#include <memory>

#include "puzzles/cargobot/lanes/layout.h"
#include "puzzles/puzzle.h"

namespace gpeval::cargobot::lanes {

std::unique_ptr<Evaluator> NewTunedEvaluator(const PuzzleInfo& info, const LaneLevel& level);

}  // namespace gpeval::cargobot::lanes
