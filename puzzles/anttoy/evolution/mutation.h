#pragma once

#include "base/random.h"
#include "puzzles/anttoy/syntax/tree.h"

// Edits of a syntax tree. The result is always grammatical, but may use a name where it is unknown: load it
// to find out.
namespace gpeval::anttoy {

// One random edit, which may change nothing.
void MutateTree(ProgramSyntax& program, Random& random);

// Removes statements that can never run, since they would soak up mutations.
void PruneTree(ProgramSyntax& program);

// Copies a statement or a condition from `donor`, preferably from the state of the same name.
void GraftTree(ProgramSyntax& program, ProgramSyntax donor, Random& random);

}  // namespace gpeval::anttoy
