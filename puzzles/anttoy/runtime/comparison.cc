#include "puzzles/anttoy/runtime/comparison.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "puzzles/anttoy/runtime/function.h"

namespace gpeval::anttoy {
namespace {

[[noreturn]] void FailComparison(const Value& left, const Value& right) {
  Fail(fmt::format("cannot compare {} with {}", TypeName(left.type()), TypeName(right.type())));
}

std::strong_ordering StringOrder(std::u16string_view left, std::u16string_view right, Budget& budget) {
  budget.Spend(std::min(left.size(), right.size()) / kUnitsPerStep);
  return left <=> right;
}

std::weak_ordering NumberKeyOrder(double left, double right) {
  if (left < right) return std::weak_ordering::less;
  if (left > right) return std::weak_ordering::greater;
  return std::isnan(left) <=> std::isnan(right);
}

template <typename Parts, typename Compare>
std::weak_ordering FirstDifference(const Parts& left, const Parts& right, Compare compare) {
  for (size_t i = 0; i < left.size(); ++i) {
    if (const std::weak_ordering order = compare(left[i], right[i]); std::is_neq(order)) return order;
  }
  return std::weak_ordering::equivalent;
}

}  // namespace

bool Equal(const Value& left, const Value& right, Budget& budget) {
  if (left.type() != right.type() || left.Is(Type::kFunction)) FailComparison(left, right);
  switch (left.type()) {
    case Type::kNumber:
      return left.number() == right.number();
    case Type::kVector:
      return left.vector() == right.vector();
    case Type::kQuaternion:
      return left.quaternion() == right.quaternion();
    case Type::kMatrix:
      return left.matrix() == right.matrix();
    case Type::kString:
      return left.string().size() == right.string().size() &&
             std::is_eq(StringOrder(left.string(), right.string(), budget));
    default:
      return std::ranges::equal(left.items(), right.items(), [&](const Value& a, const Value& b) {
        budget.Spend(1);
        return a.type() == b.type() && Equal(a, b, budget);
      });
  }
}

double Order(const Value& left, const Value& right, Budget& budget) {
  if (!left.Is(Type::kString) || !right.Is(Type::kString)) FailComparison(left, right);
  const std::strong_ordering order = StringOrder(left.string(), right.string(), budget);
  return std::is_lt(order) ? -1 : std::is_gt(order) ? 1 : 0;
}

std::weak_ordering KeyOrder(const Value& left, const Value& right, Budget& budget) {
  budget.Spend(1);
  if (left.type() != right.type()) return left.type() <=> right.type();
  switch (left.type()) {
    case Type::kNumber:
      return NumberKeyOrder(left.number(), right.number());
    case Type::kVector:
      return FirstDifference(left.vector(), right.vector(), NumberKeyOrder);
    case Type::kQuaternion:
      return FirstDifference(left.quaternion(), right.quaternion(), NumberKeyOrder);
    case Type::kMatrix:
      return FirstDifference(left.matrix(), right.matrix(), NumberKeyOrder);
    case Type::kString:
      return StringOrder(left.string(), right.string(), budget);
    case Type::kFunction:
      return left.function().rank <=> right.function().rank;
    default:
      if (left.items().size() != right.items().size()) return left.items().size() <=> right.items().size();
      return FirstDifference(left.items(), right.items(),
                             [&](const Value& a, const Value& b) { return KeyOrder(a, b, budget); });
  }
}

}  // namespace gpeval::anttoy
