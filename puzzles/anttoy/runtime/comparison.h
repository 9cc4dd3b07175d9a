#pragma once

#include <compare>

#include "puzzles/anttoy/runtime/budget.h"
#include "puzzles/anttoy/runtime/value.h"

namespace gpeval::anttoy {

// The operator =, which needs two values of one type.
bool Equal(const Value& left, const Value& right, Budget& budget);

// For the operators < <= > >= on anything but two numbers, which must be two strings. Compare the result with
// 0.
double Order(const Value& left, const Value& right, Budget& budget);

// The order of dictionary keys, which takes any values. NaN comes after all other numbers.
std::weak_ordering KeyOrder(const Value& left, const Value& right, Budget& budget);

}  // namespace gpeval::anttoy
