#pragma once

#include <string_view>

namespace gpeval {

// A text file compiled into the binary by CMake's gpeval_embed.
struct EmbeddedFile {
  std::string_view name;
  std::string_view contents;
};

}  // namespace gpeval
