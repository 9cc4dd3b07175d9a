#pragma once

#include <fmt/format.h>

#include <memory>
#include <string>
#include <vector>

#include "tests/support/puzzles.h"

namespace gpeval::lemmings {

using Map = std::vector<std::string>;

// The rows are pasted in as they are, so JSON escapes work.
inline std::string Json(const Map& map, int frames = 20, int max_bricks = 3) {
  return fmt::format(R"({{"lemmings": {{"map": ["{}"], "frames": {}, "max_bricks": {}}}}})",
                     fmt::join(map, R"(", ")"), frames, max_bricks);
}

inline std::shared_ptr<const Puzzle> PuzzleOf(const Map& map, int frames = 20, int max_bricks = 3) {
  return test::Load(Json(map, frames, max_bricks));
}

// A brick on 2,2 solves it in three moves.
inline Map Pit() { return {"XXXXXX", "X>..TX", "XX.XXX", "XX.XXX", "XXXXXX"}; }

}  // namespace gpeval::lemmings
