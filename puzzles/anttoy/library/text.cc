#include <fmt/core.h>

#include "base/strings.h"
#include "puzzles/anttoy/library/library.h"
#include "puzzles/anttoy/runtime/number_text.h"

namespace gpeval::anttoy {
namespace {

constexpr size_t kStepsPerConversion = 50;
constexpr double kLastCodePoint = 0x10FFFF;

Value Length(Host& /*host*/, Value* arguments) {
  return Value(static_cast<double>(arguments[0].string().size()));
}

Value SubString(Host& host, Value* arguments) {
  const std::u16string_view units = arguments[0].string();
  const double first = arguments[1].number();
  const double end = arguments[2].number();
  if (!(first >= 0 && first <= end && end <= static_cast<double>(units.size())))
    Fail(fmt::format("{} to {} is no part of a string of length {}", first, end, units.size()));
  return Value::String(units.substr(0, Truncate(end)).substr(Truncate(first)), host.budget());
}

Value ToCharacter(Host& host, Value* arguments) {
  const double code = arguments[0].number();
  if (!(code >= 0 && code <= kLastCodePoint)) Fail(fmt::format("{} is no character code", code));
  const auto unit = static_cast<char16_t>(Truncate(code));
  return Value::String({&unit, 1}, host.budget());
}

Value FromCharacter(Host& /*host*/, Value* arguments) {
  const std::u16string_view units = arguments[0].string();
  if (units.size() != 1) Fail(fmt::format("expected one character, got {}", units.size()));
  return Value(static_cast<double>(units[0]));
}

Value ToString(Host& host, Value* arguments) {
  host.budget().Spend(kStepsPerConversion);
  return Value::FromUtf8(NumberText(arguments[0].number()), host.budget());
}

Value ValueOf(Host& host, Value* arguments) {
  host.budget().Spend(kStepsPerConversion + 2 * arguments[0].string().size());
  const std::string text = ToUtf8(arguments[0].string());
  const std::optional<double> number = NumberOfText(text);
  if (!number) Fail(Quoted(text) + " is no number");
  return Value(*number);
}

// The price is the same whether or not anyone reads the log.
Value LogLine(std::string_view prefix, Host& host, Value& message) {
  host.budget().Spend(kStepsPerBox + message.string().size());
  host.Log(prefix, message.string());
  return std::move(message);
}

Value Fatal(Host& host, Value* arguments) {
  LogLine("FATAL: ", host, arguments[0]);
  Fail("the program called Fatal");
}

}  // namespace

std::span<const Function> TextFunctions() {
  static const Function functions[] = {
      {"Length", 1, Length},
      {"SubString", 3, SubString},
      {"ToCharacter", 1, ToCharacter},
      {"FromCharacter", 1, FromCharacter},
      {"ToString", 1, ToString},
      {"ValueOf", 1, ValueOf},
      {"Info", 1, [](Host& host, Value* message) { return LogLine("INFO: ", host, *message); }},
      {"Warn", 1, [](Host& host, Value* message) { return LogLine("WARN: ", host, *message); }},
      {"Error", 1, [](Host& host, Value* message) { return LogLine("ERROR: ", host, *message); }},
      {"Fatal", 1, Fatal},
      {"Date", 0, [](Host& host, Value*) { return Value::String(u"01/01/2000", host.budget()); }},
      {"Time", 0, [](Host& host, Value*) { return Value::String(u"00:00:00", host.budget()); }},
      {"EnterDebugger", 0, [](Host&, Value*) { return Value(0.0); }}};
  return functions;
}

}  // namespace gpeval::anttoy
