#pragma once

#include "cli/command.h"
#include "puzzles/robots/contest_files.h"

namespace gpeval {

// The contest's two files, and the settings of a game on them.
Flags ContestFlags(robots::ContestSettings& settings);

}  // namespace gpeval
