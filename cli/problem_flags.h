#pragma once

#include <string>

#include "cli/command.h"
#include "puzzles/catalog.h"

namespace gpeval {

class ProblemFlags {
 public:
  Flags flags(bool required = true);

  bool given() const { return !name_.empty(); }

  // A file wins over a bundled problem of the same name.
  absl::StatusOr<LoadedProblem> Load(const Catalog& catalog) const;

 private:
  std::string name_;
  std::string level_;
};

v1::ProblemSource SourceOf(const LoadedProblem& problem);

// A whole file as one candidate, in UTF-8. If that is too long, only enough to be refused.
absl::StatusOr<std::string> ReadCandidateFile(const std::string& path);

}  // namespace gpeval
