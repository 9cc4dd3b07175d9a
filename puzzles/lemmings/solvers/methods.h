#pragma once

#include "puzzles/lemmings/solvers/attempt.h"

// Each offers its solutions to the attempt. Returning without one means that it has proved there is none.
namespace gpeval::lemmings {

void SolveBySearch(Attempt& attempt);
void SolveByGradient(Attempt& attempt);

// Only in a build with GPEVAL_SOLVERS.
void SolveBySat(Attempt& attempt);
void SolveByLearnedRules(Attempt& attempt);
void SolveByMilp(Attempt& attempt);

}  // namespace gpeval::lemmings
