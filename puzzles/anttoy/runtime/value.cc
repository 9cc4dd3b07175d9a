#include "puzzles/anttoy/runtime/value.h"

#include <fmt/core.h>

#include "base/strings.h"

namespace gpeval::anttoy {
namespace {

constexpr char32_t kHighSurrogates = 0xD800;
constexpr char32_t kLowSurrogates = 0xDC00;
constexpr char32_t kSurrogateBits = 0x3FF;
constexpr char32_t kFirstPaired = 0x10000;

template <typename Numbers>
Box* BoxNumbers(const Numbers& numbers, Budget& budget) {
  budget.Spend(kStepsPerBox);
  auto* box = new BoxOf<Numbers>(Reservation(budget, kBytesPerBox));
  box->contents = numbers;
  return box;
}

}  // namespace

std::string_view TypeName(Type type) {
  constexpr std::string_view kNames[] = {"nothing",  "a number", "a vector",     "a quaternion", "a matrix",
                                         "a string", "an array", "a dictionary", "a function"};
  return kNames[static_cast<size_t>(type)];
}

Value::Value(const Quaternion& quaternion, Budget& budget)
    : Value(Type::kQuaternion, BoxNumbers(quaternion, budget)) {}
Value::Value(const Matrix& matrix, Budget& budget) : Value(Type::kMatrix, BoxNumbers(matrix, budget)) {}

Value Value::String(std::u16string_view units, Budget& budget, std::u16string_view more) {
  const size_t length = units.size() + more.size();
  budget.Spend(kStepsPerBox + length / kUnitsPerStep);
  auto* box = new BoxOf<std::u16string>(Reservation(budget, kBytesPerBox + 2 * length));
  Value string(Type::kString, box);
  box->contents.reserve(length);
  box->contents.append(units).append(more);
  return string;
}

Value Value::FromUtf8(std::string_view text, Budget& budget) { return String(ToUtf16(text), budget); }

void Value::FailType(std::string_view wanted) const {
  Fail(fmt::format("expected {}, got {}", wanted, TypeName(type_)));
}

const Quaternion& Value::quaternion() const {
  return static_cast<const BoxOf<Quaternion>*>(Expect(Type::kQuaternion).first_.box)->contents;
}

const Matrix& Value::matrix() const {
  return static_cast<const BoxOf<Matrix>*>(Expect(Type::kMatrix).first_.box)->contents;
}

std::u16string ToUtf16(std::string_view text) {
  std::u16string units;
  while (!text.empty()) {
    const char32_t character = TakeCharacter(text);
    if (character < kFirstPaired) {
      units += static_cast<char16_t>(character);
    } else {
      units += static_cast<char16_t>(kHighSurrogates + ((character - kFirstPaired) >> 10));
      units += static_cast<char16_t>(kLowSurrogates + (character & kSurrogateBits));
    }
  }
  return units;
}

std::string ToUtf8(std::u16string_view units) {
  const auto is_among = [&](size_t at, char32_t surrogates) {
    return at < units.size() && (units[at] & ~kSurrogateBits) == surrogates;
  };
  std::string text;
  for (size_t at = 0; at < units.size(); ++at) {
    char32_t character = units[at];
    if (is_among(at, kHighSurrogates) && is_among(at + 1, kLowSurrogates)) {
      character = kFirstPaired + ((character & kSurrogateBits) << 10) + (units[++at] & kSurrogateBits);
    } else if (is_among(at, kHighSurrogates) || is_among(at, kLowSurrogates)) {
      character = kReplacementCharacter;
    }
    AppendCharacter(character, text);
  }
  return text;
}

std::string QuotedString(const Value& string) {
  constexpr size_t kMoreThanShown = 200;
  return Quoted(ToUtf8(string.string().substr(0, kMoreThanShown)));
}

}  // namespace gpeval::anttoy
