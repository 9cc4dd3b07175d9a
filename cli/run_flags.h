#pragma once

#include <string>
#include <vector>

#include "cli/command.h"
#include "gpeval/v1/checkpoint.pb.h"
#include "puzzles/catalog.h"

namespace gpeval {

// The flags that define a run of `evolve`.
class RunFlags {
 public:
  Flags flags();

  absl::StatusOr<v1::Checkpoint> NewRun(const LoadedProblem& problem) const;

  // Refuses a run on another problem, or one that a given flag contradicts. New limits replace the run's own.
  absl::Status Resume(const LoadedProblem& problem, v1::Checkpoint& run) const;

 private:
  absl::StatusOr<v1::SearchSettings> Settings() const;
  void SetLimits(v1::Checkpoint& run) const;

  // Each is out of range or empty unless given.
  int64_t seed_ = -1;
  int64_t evaluations_ = 0;
  double seconds_ = 0;
  bool first_ = false;
  std::string algorithm_;
  std::string objectives_;
  int64_t islands_ = 0;
  int64_t population_ = 0;
  int64_t step_ = 0;
  std::vector<std::string> ancestor_files_;
};

}  // namespace gpeval
