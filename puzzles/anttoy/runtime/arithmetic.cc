#include "puzzles/anttoy/runtime/arithmetic.h"

#include <fmt/core.h>

#include <functional>

#include "puzzles/anttoy/runtime/collection.h"
#include "puzzles/anttoy/runtime/rounded_math.h"

namespace gpeval::anttoy {
namespace {

bool IsNumeric(const Value& value) { return value.type() >= Type::kNumber && value.type() <= Type::kMatrix; }

template <typename Change>
Value MapItems(const Value& collection, Budget& budget, Change change) {
  Collection mapped(collection.type(), collection.items().size(), budget);
  for (const Value& item : collection.items()) {
    const bool is_key = collection.Is(Type::kDictionary) && mapped.size() % 2 == 0;
    budget.Spend(2);
    mapped.Append(is_key ? item : change(item));
  }
  return mapped.Finish();
}

// These and the next return an unset value for types that they do not take.
template <typename Change>
Value MapComponents(const Value& value, Budget& budget, Change change) {
  if (value.Is(Type::kNumber)) return Value(change(value.number()));
  if (value.Is(Type::kVector)) return Value(Each(value.vector(), change));
  if (value.Is(Type::kQuaternion)) return {Each(value.quaternion(), change), budget};
  if (value.Is(Type::kMatrix)) return {Each(value.matrix(), change), budget};
  return {};
}

template <typename Combine>
Value ZipComponents(const Value& left, const Value& right, Budget& budget, Combine combine) {
  if (left.type() != right.type()) return {};
  if (left.Is(Type::kNumber)) return Value(combine(left.number(), right.number()));
  if (left.Is(Type::kVector)) return Value(Each(left.vector(), right.vector(), combine));
  if (left.Is(Type::kQuaternion)) return {Each(left.quaternion(), right.quaternion(), combine), budget};
  if (left.Is(Type::kMatrix)) return {Each(left.matrix(), right.matrix(), combine), budget};
  return {};
}

Value Multiply(const Value& left, const Value& right, Budget& budget) {
  const auto are = [&](Type a, Type b) { return left.Is(a) && right.Is(b); };
  if (right.Is(Type::kNumber))
    return MapComponents(left, budget, [&](double part) { return part * right.number(); });
  if (left.Is(Type::kNumber)) return Multiply(right, left, budget);
  if (are(Type::kVector, Type::kVector)) return Value(Dot(left.vector(), right.vector()));
  if (are(Type::kMatrix, Type::kMatrix)) return {Product(left.matrix(), right.matrix()), budget};
  if (are(Type::kMatrix, Type::kVector)) return Value(Product(left.matrix(), right.vector()));
  if (are(Type::kVector, Type::kMatrix)) return Value(Product(Transposed(right.matrix()), left.vector()));
  if (are(Type::kQuaternion, Type::kQuaternion))
    return {Product(left.quaternion(), right.quaternion()), budget};
  if (are(Type::kQuaternion, Type::kVector))
    return {Product(left.quaternion(), QuaternionOf(0, right.vector())), budget};
  if (are(Type::kVector, Type::kQuaternion))
    return {Product(QuaternionOf(0, left.vector()), right.quaternion()), budget};
  return {};
}

Value CalculateItems(char symbol, const Value& left, const Value& right, Budget& budget) {
  switch (symbol) {
    case '+':
      if (left.Is(Type::kString) && right.Is(Type::kString))
        return Value::String(left.string(), budget, right.string());
      return ZipComponents(left, right, budget, std::plus());
    case '-':
      return ZipComponents(left, right, budget, std::minus());
    case '*':
      return Multiply(left, right, budget);
    case '/':
      if (!right.Is(Type::kNumber)) return {};
      return MapComponents(left, budget, [&](double part) { return part / right.number(); });
    default:
      if (!left.Is(Type::kVector) || !right.Is(Type::kVector)) return {};
      return Value(Cross(left.vector(), right.vector()));
  }
}

// Whether `left` may stand before a collection, even an empty one.
bool SpreadsOver(char symbol, const Value& left) {
  if (symbol == '/') return left.Is(Type::kNumber);
  if (symbol == '%') return left.Is(Type::kVector);
  return IsNumeric(left) || (symbol == '+' && left.Is(Type::kString));
}

[[noreturn]] void FailOperands(char symbol, const Value& left, const Value& right) {
  Fail(fmt::format("cannot calculate {} {} {}", TypeName(left.type()), symbol, TypeName(right.type())));
}

}  // namespace

Value Calculate(char symbol, const Value& left, const Value& right, Budget& budget) {
  if (left.is_collection())
    return MapItems(left, budget, [&](const Value& item) { return Calculate(symbol, item, right, budget); });
  if (right.is_collection() && SpreadsOver(symbol, left))
    return MapItems(right, budget, [&](const Value& item) { return Calculate(symbol, left, item, budget); });
  Value result = CalculateItems(symbol, left, right, budget);
  if (result.Is(Type::kUnset)) FailOperands(symbol, left, right);
  return result;
}

Value Negate(const Value& value, Budget& budget) {
  if (value.is_collection())
    return MapItems(value, budget, [&](const Value& item) { return Negate(item, budget); });
  if (!IsNumeric(value)) Fail(fmt::format("cannot negate {}", TypeName(value.type())));
  return MapComponents(value, budget, std::negate());
}

Value Raise(const Value& base, const Value& exponent, Budget& budget) {
  if (!exponent.Is(Type::kNumber)) FailOperands('^', base, exponent);
  if (base.Is(Type::kNumber)) return Value(RoundedPower(base.number(), exponent.number(), budget));
  if (exponent.number() != -1) FailOperands('^', base, exponent);
  return Invert(base, budget);
}

Value Invert(const Value& value, Budget& budget) {
  if (value.Is(Type::kQuaternion)) return {Inverse(value.quaternion()), budget};
  if (!value.Is(Type::kMatrix)) value.FailType("a matrix or a quaternion");
  return {Inverse(value.matrix()), budget};
}

}  // namespace gpeval::anttoy
