#include "base/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include "base/escape.h"
#include "base/strings.h"

namespace gpeval {
namespace {

constexpr spdlog::level::level_enum kLevels[] = {spdlog::level::debug, spdlog::level::info,
                                                 spdlog::level::warn, spdlog::level::err, spdlog::level::off};

struct LogState {
  LogState() { Configure(LogLevel::kWarning, false); }

  void Configure(LogLevel lowest, bool as_json) {
    json = as_json;
    logger.set_level(kLevels[static_cast<int>(lowest)]);
    logger.set_pattern(json ? R"({"time":"%Y-%m-%dT%H:%M:%S.%e%z","level":"%l","message":%v})"
                            : "%Y-%m-%d %H:%M:%S.%e %l: %v");
  }

  spdlog::logger logger{"gpeval", std::make_shared<spdlog::sinks::stderr_sink_mt>()};
  bool json = false;
};

// Never destroyed, since gRPC's threads may log during exit.
LogState& State() {
  static auto* const state = new LogState;
  return *state;
}

}  // namespace

void ConfigureLog(LogLevel lowest, bool json) { State().Configure(lowest, json); }

void WriteLog(LogLevel level, std::string_view message) {
  const std::string line = Printable(message, 2000);
  State().logger.log(kLevels[static_cast<int>(level)],
                     spdlog::string_view_t(State().json ? JsonString(line) : line));
}

}  // namespace gpeval
