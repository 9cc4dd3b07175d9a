#include "puzzles/anttoy/syntax/lexer.h"

#include <absl/strings/ascii.h>

#include <algorithm>

#include "base/strings.h"

namespace gpeval::anttoy {
namespace {

constexpr std::string_view kKeywords[] = {
    "above",  "also",   "below", "break", "call", "case",     "continue", "do", "downto",
    "else",   "elseif", "end",   "for",   "from", "function", "if",       "in", "is",
    "return", "select", "set",   "step",  "then", "to",       "while"};
constexpr std::string_view kSymbols = "+-*/%^!&|?:=<>()[]{},.";

bool IsKeyword(std::string_view word) {
  return std::ranges::any_of(
      kKeywords, [&](std::string_view keyword) { return keyword[0] == word[0] && keyword == word; });
}

bool IsNameCharacter(char c) { return absl::ascii_isalnum(c) || c == '_'; }

size_t SkipDigits(std::string_view text, size_t at) {
  while (at < text.size() && absl::ascii_isdigit(text[at])) ++at;
  return at;
}

}  // namespace

size_t NumberLength(std::string_view text) {
  size_t end = SkipDigits(text, 0);
  if (text.substr(end).starts_with('.')) end = SkipDigits(text, end + 1);
  if (end == 0 || text.substr(0, end) == ".") return 0;
  if (end == text.size() || absl::ascii_tolower(text[end]) != 'e') return end;
  size_t digits = end + 1;
  if (digits < text.size() && (text[digits] == '+' || text[digits] == '-')) ++digits;
  const size_t exponent_end = SkipDigits(text, digits);
  return exponent_end > digits ? exponent_end : end;
}

Token Lexer::Take(Token::Kind kind, size_t length) {
  const Token token{kind, rest_.text.substr(0, length), rest_.offset};
  rest_.text.remove_prefix(token.text.size());
  rest_.offset += static_cast<uint32_t>(token.text.size());
  return token;
}

void Lexer::SkipBlanksAndComments() {
  while (!rest_.text.empty()) {
    const char first = rest_.text.front();
    size_t length = 1;
    if (first == '#') {
      length = rest_.text.find('\n');
    } else if (rest_.text.starts_with("(*")) {
      const size_t close = rest_.text.find("*)", 2);
      if (close == std::string_view::npos) throw LoadError{rest_.offset, "this comment is never closed"};
      length = close + 2;
    } else if (first != ' ' && first != '\t' && first != '\n') {
      return;
    }
    Take(Token::kEnd, length);
  }
}

Token Lexer::Next() {
  SkipBlanksAndComments();
  const std::string_view text = rest_.text;
  if (text.empty()) return Take(Token::kEnd, 0);
  if (const size_t length = NumberLength(text); length > 0) return Take(Token::kNumber, length);
  if (IsNameCharacter(text.front())) {
    const auto length = static_cast<size_t>(std::ranges::find_if_not(text, IsNameCharacter) - text.begin());
    return Take(IsKeyword(text.substr(0, length)) ? Token::kFixed : Token::kName, length);
  }
  if (text.front() == '\'') {
    const size_t close = text.find('\'', 1);
    if (close == std::string_view::npos) throw LoadError{rest_.offset, "this string is never closed"};
    Token string = Take(Token::kString, close + 1);
    string.text = text.substr(1, close - 1);
    return string;
  }
  if (text.starts_with("<>") || text.starts_with("<=") || text.starts_with(">="))
    return Take(Token::kFixed, 2);
  if (kSymbols.find(text.front()) != std::string_view::npos) return Take(Token::kFixed, 1);
  std::string_view after = text;
  TakeCharacter(after);
  throw LoadError{rest_.offset,
                  Quoted(text.substr(0, text.size() - after.size())) + " has no meaning in ESL2"};
}

}  // namespace gpeval::anttoy
