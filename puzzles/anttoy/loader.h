#pragma once

#include <absl/status/statusor.h>

#include <memory>
#include <string_view>

#include "puzzles/anttoy/runtime/program.h"
#include "puzzles/anttoy/syntax/tree.h"

namespace gpeval::anttoy {

// Takes any bytes. An error names the state, line and column. The tree is kept in `syntax` if that is given.
absl::StatusOr<std::unique_ptr<Program>> LoadProgram(std::string_view bytes, ProgramSyntax* syntax = nullptr);

}  // namespace gpeval::anttoy
