#pragma once

#include <string_view>

#include "puzzles/anttoy/syntax/tree.h"

namespace gpeval::anttoy {

// Reads the relaxed JSON of a program file, and parses the ESL2 in it. Takes what CleanSource gives; throws
// LoadError.
ProgramSyntax ParseProgramFile(std::string_view source);

}  // namespace gpeval::anttoy
