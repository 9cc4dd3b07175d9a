#pragma once

#include <absl/status/statusor.h>

#include <string>

#include "base/file.h"
#include "search/evolution.h"

namespace gpeval {

// The --out folder of a run. While this exists, no other process can take the folder.
class RunFolder {
 public:
  // Refuses a folder that holds any of a run's files.
  static absl::StatusOr<RunFolder> Create(const std::string& path);

  // Changes nothing in it.
  static absl::StatusOr<RunFolder> Open(const std::string& path);
  absl::StatusOr<v1::Checkpoint> ReadCheckpoint() const;
  std::string CheckpointPath() const;

  // Each file is replaced atomically, the checkpoint first.
  absl::Status Save(const LoadedProblem& problem, const Evolution& evolution) const;

  std::string ReportPath() const;

 private:
  std::string path_;
  Descriptor lock_;
};

}  // namespace gpeval
