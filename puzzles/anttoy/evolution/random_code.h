#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/random.h"
#include "puzzles/anttoy/syntax/tree.h"

// New code for evolution, from a small typed part of ESL2: what a BLUE senses and does. A command is always
// returned at once, so that new code never chooses a second one.
namespace gpeval::anttoy {

// The variables that new code may use.
struct Surroundings {
  std::vector<std::string> numbers;
  std::vector<std::string> offsets;
};

Node RandomStatement(const Surroundings& surroundings, Random& random);
Node RandomCondition(const Surroundings& surroundings, Random& random);

// A GREEN that tasks its BLUE with a few random statements.
ProgramSyntax RandomProgram(Random& random);

// Another name, string or operator that can stand where `word` does; `word` itself if there is none.
std::string RandomRelative(std::string_view word, Random& random);

}  // namespace gpeval::anttoy
