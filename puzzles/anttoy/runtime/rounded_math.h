#pragma once

#include <cstdint>

#include "puzzles/anttoy/runtime/budget.h"

// The C library picks its double-precision code by CPU, and the last bit can differ. These work in 128-bit
// software floats and round once, so that every worker gets the same number. They are slow, and charge for
// it.
namespace gpeval::anttoy {

enum class Curve : uint8_t { kSin, kCos, kTan, kAsin, kAcos, kAtan, kSinh, kCosh, kTanh, kExp, kLn, kCbrt };

double Rounded(Curve curve, double x, Budget& budget);
double RoundedAtan2(double y, double x, Budget& budget);
double RoundedHypot(double a, double b, Budget& budget);

// As in Java: 1^NaN and (±1)^(±infinity) are NaN.
double RoundedPower(double base, double exponent, Budget& budget);

}  // namespace gpeval::anttoy
