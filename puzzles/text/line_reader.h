#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "puzzles/text/decoder.h"

namespace gpeval {

struct CandidateLine {
  std::string_view text;  // valid until the next Feed or Finish
  int64_t number;         // from 1
};

// Finds the candidates of a candidates file that arrives piece by piece: one a line, without blank lines
// and # comments. Memory is bounded: of a line over the text limit it keeps just enough to be refused.
class CandidateLineReader {
 public:
  // Call these only when Next has returned nothing.
  void Feed(std::string_view bytes);
  void Finish();

  std::optional<CandidateLine> Next();

 private:
  TextDecoder decoder_;
  std::string text_;
  size_t position_ = 0;
  int64_t line_number_ = 0;
};

}  // namespace gpeval
