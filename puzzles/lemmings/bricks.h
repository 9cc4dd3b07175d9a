#pragma once

#include <absl/status/status.h>

#include <cstdint>
#include <string>
#include <vector>

#include "batch/candidates.h"
#include "puzzles/lemmings/level.h"

// The text and packed forms of a candidate.
namespace gpeval::lemmings {

// Replaces `bricks` by the cells that the candidate lists, repeats and all, or says why it cannot be read.
absl::Status ReadBricks(const Level& level, const Candidate& candidate, std::vector<uint32_t>& bricks);

// Such as "2,1".
std::string BrickText(const Level& level, uint32_t cell);

// Such as "2,1 5,4", or "-".
std::string BricksText(const Level& level, const std::vector<uint32_t>& cells);

}  // namespace gpeval::lemmings
