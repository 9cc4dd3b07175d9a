#pragma once

#include <memory>
#include <span>

#include "puzzles/anttoy/world/settings.h"
#include "puzzles/puzzle.h"

namespace gpeval::anttoy {

inline constexpr size_t kSizeColumn = kFirstGameColumn;

PuzzleInfo InfoOf(std::span<const WorldSettings> worlds);

std::unique_ptr<Evaluator> NewColonyEvaluator(const PuzzleInfo& info, std::span<const WorldSettings> worlds,
                                              Engine engine);

}  // namespace gpeval::anttoy
