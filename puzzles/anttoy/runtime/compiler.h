#pragma once

#include <memory>

#include "puzzles/anttoy/runtime/function.h"
#include "puzzles/anttoy/runtime/program.h"
#include "puzzles/anttoy/runtime/scope.h"
#include "puzzles/anttoy/syntax/tree.h"

namespace gpeval::anttoy {

// Resolves names and makes code. Throws LoadError. The program borrows `library`'s functions.
std::unique_ptr<Program> Compile(const ProgramSyntax& syntax, const Library& library);

}  // namespace gpeval::anttoy
