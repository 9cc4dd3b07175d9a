#pragma once

#include <absl/status/statusor.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "gpeval/v1/robots.pb.h"

// The contest's map and package files.
namespace gpeval::robots {

bool LooksLikeMapAndPackages(std::string_view text);

// A map followed by its packages. Reports what is wrong as a LineError.
absl::StatusOr<v1::RobotsProblem> ReadMapAndPackages(std::string_view text);

// The two files, and what they leave open. Zero or empty means the default.
struct ContestSettings {
  std::string map_path;
  std::string packages_path;
  int64_t capacity = 0;
  int64_t money = 0;
  int64_t turn_limit = 0;
  std::vector<std::string> starts;  // each X,Y
  int64_t opponents = 0;
  int64_t first_seed = 1;
  int64_t cases = 1;
};

// Errors in a file read "file:line: cause". MakeLevel checks the settings.
absl::StatusOr<v1::RobotsProblem> ReadContestFiles(const ContestSettings& settings);

}  // namespace gpeval::robots
