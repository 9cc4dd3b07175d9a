#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string_view>
#include <utility>

// The log of long-running processes, on stderr. Users' text in a message stays within its line.
namespace gpeval {

enum class LogLevel : uint8_t { kDebug, kInfo, kWarning, kError, kOff };

// Call it before other threads start. The default is text from kWarning up.
void ConfigureLog(LogLevel lowest, bool json);

void WriteLog(LogLevel level, std::string_view message);

template <typename... Args>
void Log(LogLevel level, fmt::format_string<Args...> format, Args&&... args) {
  WriteLog(level, fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace gpeval
