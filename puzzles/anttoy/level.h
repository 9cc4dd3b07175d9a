#pragma once

#include <absl/status/statusor.h>

#include <vector>

#include "gpeval/v1/anttoy.pb.h"
#include "puzzles/anttoy/world/settings.h"

namespace gpeval::anttoy {

// The problem's cases, checked. Reports what is wrong as a FieldError.
absl::StatusOr<std::vector<WorldSettings>> ReadWorlds(const v1::AntToyProblem& problem);

}  // namespace gpeval::anttoy
