#pragma once

#include <span>
#include <stdexcept>
#include <string>
#include <string_view>

namespace gpeval {

// A text file compiled into the binary by CMake's gpeval_embed.
struct EmbeddedFile {
  std::string_view name;
  std::string_view contents;
};

// Throws if there is no such file, which is a fault of the build.
inline std::string_view ContentsOf(std::span<const EmbeddedFile> files, std::string_view name) {
  for (const EmbeddedFile& file : files) {
    if (file.name == name) return file.contents;
  }
  throw std::logic_error("no file called " + std::string(name) + " is built in");
}

}  // namespace gpeval
