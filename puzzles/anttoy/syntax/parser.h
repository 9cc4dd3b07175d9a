#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "puzzles/anttoy/syntax/source.h"
#include "puzzles/anttoy/syntax/tree.h"

// ESL2's grammar. Each function takes the whole of its text, or throws LoadError. Names are the compiler's
// job.
namespace gpeval::anttoy {

// From loosest to tightest.
enum class Precedence : uint8_t {
  kChoice,
  kLogic,
  kCompare,
  kSum,
  kProduct,
  kSigned,
  kPower,
  kAccess,
  kCallable
};

inline Precedence Tighter(Precedence precedence) {
  return static_cast<Precedence>(static_cast<int>(precedence) + 1);
}

// Of a binary operator below kSigned; kChoice if `symbol` is none.
Precedence PrecedenceOf(std::string_view symbol);

Node ParseFunctions(Excerpt source);
std::vector<Node> ParseDataNames(Excerpt source);
Node ParseStatement(Excerpt source);
Node ParseExpression(Excerpt source);

}  // namespace gpeval::anttoy
