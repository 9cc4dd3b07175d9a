#pragma once

#include "puzzles/anttoy/runtime/budget.h"
#include "puzzles/anttoy/runtime/value.h"

namespace gpeval::anttoy {

// `symbol` is one of + - * / %. Collections are mapped over.
Value Calculate(char symbol, const Value& left, const Value& right, Budget& budget);
Value Negate(const Value& value, Budget& budget);
Value Raise(const Value& base, const Value& exponent, Budget& budget);
Value Invert(const Value& value, Budget& budget);

}  // namespace gpeval::anttoy
