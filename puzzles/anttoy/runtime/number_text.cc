#include "puzzles/anttoy/runtime/number_text.h"

#include <absl/strings/ascii.h>
#include <absl/strings/charconv.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "puzzles/anttoy/syntax/lexer.h"

namespace gpeval::anttoy {
namespace {

// Abseil's, unlike the standard one, says on which side a number is out of range.
std::optional<double> ReadWhole(std::string_view text, absl::chars_format format) {
  double number = 0;
  const auto [end, error] = absl::from_chars(text.data(), text.data() + text.size(), number, format);
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) return std::nullopt;
  return error == std::errc::result_out_of_range && number > 1 ? INFINITY : number;
}

std::optional<double> ReadUnsigned(std::string_view text) {
  if (text == "NaN") return NAN;
  if (text == "Infinity") return INFINITY;
  if (text.empty()) return std::nullopt;
  if (std::string_view("fFdD").find(text.back()) != std::string_view::npos) text.remove_suffix(1);
  if (!text.starts_with("0x") && !text.starts_with("0X")) {
    return NumberLength(text) == text.size() ? ReadWhole(text, absl::chars_format::general) : std::nullopt;
  }
  text.remove_prefix(2);
  const size_t exponent = text.find_first_of("pP");
  const auto in_mantissa = [](char c) { return absl::ascii_isxdigit(c) || c == '.'; };
  if (exponent == std::string_view::npos || !std::ranges::all_of(text.substr(0, exponent), in_mantissa))
    return std::nullopt;
  return ReadWhole(text, absl::chars_format::hex);
}

}  // namespace

double NumberOfToken(std::string_view token) {
  return ReadWhole(token, absl::chars_format::general).value_or(NAN);
}

std::optional<double> NumberOfText(std::string_view text) {
  const auto is_blank = [](unsigned char c) { return c <= ' '; };
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  const std::optional<double> number = ReadUnsigned(text);
  return number && negative ? -*number : number;
}

std::string NumberText(double number) {
  constexpr size_t kDecimals = 16;
  if (std::isnan(number)) return "NaN";
  if (std::isinf(number)) return number < 0 ? "-Infinity" : "Infinity";
  char buffer[32];
  std::string text(buffer,
                   std::to_chars(buffer, std::end(buffer), number, std::chars_format::scientific).ptr);
  if (text.find('.') == std::string::npos) text.insert(text.find('e'), ".");
  const size_t exponent = text.find('e');
  return text.insert(exponent, kDecimals - (exponent - text.find('.') - 1), '0');
}

}  // namespace gpeval::anttoy
