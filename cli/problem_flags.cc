#include "cli/problem_flags.h"

#include "base/file.h"
#include "base/status.h"
#include "base/strings.h"
#include "batch/limits.h"
#include "puzzles/text/decoder.h"

namespace gpeval {

Flags ProblemFlags::flags(bool required) {
  return {{.name = "PROBLEM",
           .target = &name_,
           .help = "A problem file (JSON or a game's level file) or a bundled name",
           .required = required},
          {.name = "--level",
           .target = &level_,
           .help = "Picks one level of a file that holds several",
           .value = "NAME"}};
}

absl::StatusOr<LoadedProblem> ProblemFlags::Load(const Catalog& catalog) const {
  v1::ProblemSource source;
  source.set_level(level_);
  absl::StatusOr<std::string> contents = ReadFile(name_, kMaxMessageBytes);
  if (contents.ok()) {
    source.set_file_contents(*std::move(contents));
    source.set_file_name(Printable(name_));
  } else if (catalog.FindBundled(name_) != nullptr) {
    source.set_bundled(name_);
  } else if (absl::IsNotFound(contents.status())) {
    return Invalid("{}: no such file or bundled problem; 'gpeval list' shows the bundled ones",
                   Printable(name_));
  } else {
    return AsUsageError(contents.status());
  }
  return catalog.Load(source);
}

v1::ProblemSource SourceOf(const LoadedProblem& problem) {
  v1::ProblemSource source;
  *source.mutable_message() = problem.message;
  return source;
}

absl::StatusOr<std::string> ReadCandidateFile(const std::string& path) {
  // UTF-32 with CRLF takes at most eight bytes for one.
  const absl::StatusOr<std::string> bytes = ReadFile(path, 8 * (kMaxCandidateTextBytes + 2));
  if (!bytes.ok()) return AsUsageError(bytes.status());
  return DecodeText(*bytes).substr(0, kMaxCandidateTextBytes + 1);
}

}  // namespace gpeval
