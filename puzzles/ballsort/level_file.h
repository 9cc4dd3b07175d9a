#pragma once

#include <absl/status/statusor.h>

#include <string_view>

#include "puzzles/ballsort/level.h"

// The level files of Magnus Larsen's solver.
namespace gpeval::ballsort {

bool LooksLikeLevelFile(std::string_view text);

// `wanted` is the level's number, from 1. It may be empty if the file has only one.
absl::StatusOr<Level> ReadLevelFile(std::string_view text, std::string_view wanted);

}  // namespace gpeval::ballsort
