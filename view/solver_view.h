#pragma once

#include <string>

#include "puzzles/solving.h"
#include "view/format.h"

namespace gpeval {

// CSV has a row for each solution, or one with the status alone.
std::string FormatSolverResult(const SolverResult& result, Format format);

}  // namespace gpeval
