#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "puzzles/anttoy/syntax/source.h"

namespace gpeval::anttoy {

struct Token {
  enum Kind : uint8_t { kEnd, kName, kNumber, kString, kFixed };  // kFixed: a keyword or a symbol

  Kind kind = kEnd;
  std::string_view text;  // of a string, without the quotes
  uint32_t offset = 0;

  bool Is(std::string_view fixed) const { return kind == kFixed && text == fixed; }
};

// Cuts ESL2 text into tokens. Throws LoadError.
class Lexer {
 public:
  explicit Lexer(Excerpt source) : rest_(source) {}

  Token Next();

 private:
  void SkipBlanksAndComments();
  Token Take(Token::Kind kind, size_t length);

  Excerpt rest_;
};

// Of the number that `text` starts with; 0 if there is none.
size_t NumberLength(std::string_view text);

}  // namespace gpeval::anttoy
