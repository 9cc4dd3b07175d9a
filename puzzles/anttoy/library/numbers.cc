#include <cmath>
#include <numbers>

#include "puzzles/anttoy/library/library.h"
#include "puzzles/anttoy/runtime/arithmetic.h"
#include "puzzles/anttoy/runtime/rounded_math.h"

namespace gpeval::anttoy {
namespace {

template <Curve kCurve>
Value OfNumber(Host& host, Value* arguments) {
  return Value(Rounded(kCurve, arguments[0].number(), host.budget()));
}

template <Curve kCurve>
Value OfAngle(Host& host, Value* arguments) {
  return Value(Rounded(kCurve, arguments[0].number() * kRadiansPerDegree, host.budget()));
}

template <Curve kCurve>
Value ToAngle(Host& host, Value* arguments) {
  return Value(Rounded(kCurve, arguments[0].number(), host.budget()) * kDegreesPerRadian);
}

Value Atan2(Host& host, Value* arguments) {
  return Value(RoundedAtan2(arguments[0].number(), arguments[1].number(), host.budget()) * kDegreesPerRadian);
}

Value Hypot(Host& host, Value* arguments) {
  return Value(RoundedHypot(arguments[0].number(), arguments[1].number(), host.budget()));
}

Value Logarithm(Host& host, Value* arguments) {
  const double of_number = Rounded(Curve::kLn, arguments[0].number(), host.budget());
  return Value(of_number / Rounded(Curve::kLn, arguments[1].number(), host.budget()));
}

Value Square(Host& host, Value* arguments) {
  const Value& value = arguments[0];
  if (!value.Is(Type::kNumber) && !value.Is(Type::kQuaternion) && !value.Is(Type::kMatrix))
    value.FailType("a number, a quaternion or a matrix");
  return Calculate('*', value, value, host.budget());
}

template <bool kLeast>
Value Extreme(Host& /*host*/, Value* arguments) {
  const double a = arguments[0].number();
  const double b = arguments[1].number();
  return Value(std::isnan(b) || (kLeast ? b < a : b > a) ? b : a);
}

template <Type kType>
Value HasType(Host& /*host*/, Value* arguments) {
  return Value::Truth(arguments[0].Is(kType));
}

}  // namespace

std::span<const Function> NumberFunctions() {
  static const Function functions[] = {
      {"PI", 0, [](Host&, Value*) { return Value(std::numbers::pi); }},
      {"DegToRad", 1, [](Host&, Value* x) { return Value(x->number() * kRadiansPerDegree); }},
      {"RadToDeg", 1, [](Host&, Value* x) { return Value(x->number() * kDegreesPerRadian); }},
      {"Sin", 1, OfAngle<Curve::kSin>},
      {"Cos", 1, OfAngle<Curve::kCos>},
      {"Tan", 1, OfAngle<Curve::kTan>},
      {"Asin", 1, ToAngle<Curve::kAsin>},
      {"Acos", 1, ToAngle<Curve::kAcos>},
      {"Atan", 1, ToAngle<Curve::kAtan>},
      {"Atan2", 2, Atan2},
      {"Sinh", 1, OfNumber<Curve::kSinh>},
      {"Cosh", 1, OfNumber<Curve::kCosh>},
      {"Tanh", 1, OfNumber<Curve::kTanh>},
      {"Exp", 1, OfNumber<Curve::kExp>},
      {"Ln", 1, OfNumber<Curve::kLn>},
      {"Cbrt", 1, OfNumber<Curve::kCbrt>},
      {"Hypot", 2, Hypot},
      {"Log", 2, Logarithm},
      {"Sqr", 1, Square},
      {"Sqrt", 1, [](Host&, Value* x) { return Value(std::sqrt(x->number())); }},
      {"Abs", 1, [](Host&, Value* x) { return Value(std::fabs(x->number())); }},
      {"Floor", 1, [](Host&, Value* x) { return Value(std::floor(x->number())); }},
      {"Ceil", 1, [](Host&, Value* x) { return Value(std::ceil(x->number())); }},
      {"Round", 1, [](Host&, Value* x) { return Value(std::nearbyint(x->number())); }},
      {"Min", 2, Extreme<true>},
      {"Max", 2, Extreme<false>},
      {"IsNaN", 1, [](Host&, Value* x) { return Value::Truth(std::isnan(x->number())); }},
      {"IsInfinity", 1, [](Host&, Value* x) { return Value::Truth(std::isinf(x->number())); }},
      {"IsDouble", 1, HasType<Type::kNumber>},
      {"IsVec", 1, HasType<Type::kVector>},
      {"IsQuat", 1, HasType<Type::kQuaternion>},
      {"IsMat", 1, HasType<Type::kMatrix>},
      {"IsString", 1, HasType<Type::kString>},
      {"IsArray", 1, HasType<Type::kArray>},
      {"IsDictionary", 1, HasType<Type::kDictionary>}};
  return functions;
}

}  // namespace gpeval::anttoy
