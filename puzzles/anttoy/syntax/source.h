#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace gpeval::anttoy {

// A stretch of the program file. Its strings have no escapes, so offsets within them hold in the file.
struct Excerpt {
  std::string_view text;
  uint32_t offset = 0;
};

// Thrown within the loader, and turned into a status at its border.
struct LoadError {
  uint32_t offset;
  std::string cause;
  std::string part;  // from PartName; empty outside ESL2 text
};

inline constexpr std::string_view kGlobalPart = "global functions";
std::string PartName(std::string_view state);

// Runs `load`, and blames `part` for its LoadError.
template <typename Load>
void WithinPart(std::string_view part, Load load) {
  try {
    load();
  } catch (LoadError& error) {
    error.part = part;
    throw;
  }
}

[[noreturn]] void FailNesting(uint32_t offset);

// A file in any of the usual encodings as valid UTF-8 with LF line ends.
std::string CleanSource(std::string_view bytes);

// Such as "state 'Plan', line 12, column 5". Columns count characters.
std::string Place(std::string_view source, uint32_t offset, std::string_view part);

}  // namespace gpeval::anttoy
