#include "puzzles/anttoy/library/library.h"
#include "puzzles/anttoy/runtime/arithmetic.h"
#include "puzzles/anttoy/runtime/rounded_math.h"

namespace gpeval::anttoy {
namespace {

Value MakeVec(Host& /*host*/, Value* arguments) {
  return Value(Vector{arguments[0].number(), arguments[1].number(), arguments[2].number()});
}

Value MakeQuat(Host& host, Value* arguments) {
  return {QuaternionOf(arguments[0].number(), arguments[1].vector()), host.budget()};
}

template <bool kByRows>
Value MakeMat(Host& host, Value* arguments) {
  const Matrix rows = FromRows(arguments[0].vector(), arguments[1].vector(), arguments[2].vector());
  return {kByRows ? rows : Transposed(rows), host.budget()};
}

double MagnitudeOf(const Value& value, Budget& budget) {
  if (value.Is(Type::kVector)) {
    const auto [x, y, z] = value.vector();
    return RoundedHypot(RoundedHypot(x, y, budget), z, budget);
  }
  if (!value.Is(Type::kQuaternion)) value.FailType("a vector or a quaternion");
  const auto [s, i, j, k] = value.quaternion();
  return RoundedHypot(RoundedHypot(s, i, budget), RoundedHypot(j, k, budget), budget);
}

Value UnitOf(Host& host, Value* arguments) {
  return Calculate('/', arguments[0], Value(MagnitudeOf(arguments[0], host.budget())), host.budget());
}

// The axes x, y and z are 0, 1 and 2.
template <size_t kAxis>
Value RotationQuaternion(Host& host, Value* arguments) {
  const double half = arguments[0].number() * kRadiansPerDegree / 2;
  Quaternion q = {Rounded(Curve::kCos, half, host.budget()), 0, 0, 0};
  q[1 + kAxis] = Rounded(Curve::kSin, half, host.budget());
  return {q, host.budget()};
}

template <size_t kAxis>
Value RotationMatrix(Host& host, Value* arguments) {
  constexpr size_t kFrom = (kAxis + 1) % 3;
  constexpr size_t kTo = (kAxis + 2) % 3;
  const double angle = arguments[0].number() * kRadiansPerDegree;
  Matrix m{};
  m[3 * kAxis + kAxis] = 1;
  m[3 * kFrom + kFrom] = m[3 * kTo + kTo] = Rounded(Curve::kCos, angle, host.budget());
  m[3 * kTo + kFrom] = Rounded(Curve::kSin, angle, host.budget());
  m[3 * kFrom + kTo] = -m[3 * kTo + kFrom];
  return {m, host.budget()};
}

Value RotateVector(Host& host, Value* arguments) {
  host.budget().Spend(kStepsPerBox);
  return Value(Rotated(arguments[0].vector(), arguments[1].quaternion()));
}

Value RotateVectorByUnit(Host& host, Value* arguments) {
  arguments[1] = UnitOf(host, arguments + 1);
  return RotateVector(host, arguments);
}

}  // namespace

std::span<const Function> GeometryFunctions() {
  static const Function functions[] = {
      {"MakeVec", 3, MakeVec},
      {"GetX", 1, [](Host&, Value* v) { return Value(v->vector()[0]); }},
      {"GetY", 1, [](Host&, Value* v) { return Value(v->vector()[1]); }},
      {"GetZ", 1, [](Host&, Value* v) { return Value(v->vector()[2]); }},
      {"MakeQuat", 2, MakeQuat},
      {"GetScalar", 1, [](Host&, Value* q) { return Value(q->quaternion()[0]); }},
      {"GetVec", 1, [](Host&, Value* q) { return Value(VectorPart(q->quaternion())); }},
      {"Conjugate", 1, [](Host& host, Value* q) { return Value(Conjugate(q->quaternion()), host.budget()); }},
      {"Magnitude", 1, [](Host& host, Value* value) { return Value(MagnitudeOf(*value, host.budget())); }},
      {"Unit", 1, UnitOf},
      {"MakeMatRows", 3, MakeMat<true>},
      {"MakeMatColumns", 3, MakeMat<false>},
      {"Determinant", 1, [](Host&, Value* m) { return Value(Determinant(m->matrix())); }},
      {"Invert", 1, [](Host& host, Value* value) { return Invert(*value, host.budget()); }},
      {"XRotQuat", 1, RotationQuaternion<0>},
      {"YRotQuat", 1, RotationQuaternion<1>},
      {"ZRotQuat", 1, RotationQuaternion<2>},
      {"XRotMat", 1, RotationMatrix<0>},
      {"YRotMat", 1, RotationMatrix<1>},
      {"ZRotMat", 1, RotationMatrix<2>},
      {"RotVecQuat", 2, RotateVector},
      {"RotScaleVecQuat", 2, RotateVectorByUnit},
      {"QuatToMat", 1, [](Host& host, Value* q) { return Value(ToMatrix(q->quaternion()), host.budget()); }},
      {"MatToQuat", 1, [](Host& host, Value* m) { return Value(ToQuaternion(m->matrix()), host.budget()); }}};
  return functions;
}

}  // namespace gpeval::anttoy
