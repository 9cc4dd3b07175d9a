#pragma once

#include <string>

#include "puzzles/anttoy/syntax/tree.h"

namespace gpeval::anttoy {

// An indented program file that parses to the same tree, without a last newline. Trees hold no comments.
std::string PrintProgram(const ProgramSyntax& program);

}  // namespace gpeval::anttoy
