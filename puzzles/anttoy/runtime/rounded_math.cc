#include "puzzles/anttoy/runtime/rounded_math.h"

#include <cfloat>
#include <cmath>

namespace gpeval::anttoy {

#if LDBL_MANT_DIG == 113
using Wide = long double;
#else
using Wide = __float128;
#endif

// glibc has these for every compiler, but declares them only for some.
Wide WideSin(Wide) __asm__("sinf128");
Wide WideCos(Wide) __asm__("cosf128");
Wide WideTan(Wide) __asm__("tanf128");
Wide WideAsin(Wide) __asm__("asinf128");
Wide WideAcos(Wide) __asm__("acosf128");
Wide WideAtan(Wide) __asm__("atanf128");
Wide WideSinh(Wide) __asm__("sinhf128");
Wide WideCosh(Wide) __asm__("coshf128");
Wide WideTanh(Wide) __asm__("tanhf128");
Wide WideExp(Wide) __asm__("expf128");
Wide WideLn(Wide) __asm__("logf128");
Wide WideCbrt(Wide) __asm__("cbrtf128");
Wide WideAtan2(Wide, Wide) __asm__("atan2f128");
Wide WideHypot(Wide, Wide) __asm__("hypotf128");
Wide WidePower(Wide, Wide) __asm__("powf128");

namespace {

constexpr size_t kStepsPerWideCall = 250;

// Sums of the squares of such numbers are exact.
bool IsSmallInteger(double x) { return std::fabs(x) <= 0x1p26 && x == std::trunc(x); }

}  // namespace

double Rounded(Curve curve, double x, Budget& budget) {
  static constexpr Wide (*kCurves[])(Wide) = {WideSin,  WideCos,  WideTan,  WideAsin, WideAcos, WideAtan,
                                              WideSinh, WideCosh, WideTanh, WideExp,  WideLn,   WideCbrt};
  budget.Spend(kStepsPerWideCall);
  return static_cast<double>(kCurves[static_cast<size_t>(curve)](x));
}

double RoundedAtan2(double y, double x, Budget& budget) {
  budget.Spend(kStepsPerWideCall);
  return static_cast<double>(WideAtan2(y, x));
}

double RoundedHypot(double a, double b, Budget& budget) {
  if (b == 0) return std::fabs(a);
  if (IsSmallInteger(a) && IsSmallInteger(b)) return std::sqrt(a * a + b * b);
  budget.Spend(kStepsPerWideCall);
  return static_cast<double>(WideHypot(a, b));
}

double RoundedPower(double base, double exponent, Budget& budget) {
  if (exponent == 2) return base * base;
  if (std::fabs(base) == 1 && !std::isfinite(exponent)) return NAN;
  budget.Spend(2 * kStepsPerWideCall);
  return static_cast<double>(WidePower(base, exponent));
}

}  // namespace gpeval::anttoy
