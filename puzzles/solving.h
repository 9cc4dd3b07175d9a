#pragma once

#include <absl/status/status.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace gpeval {

// A game refuses the settings that it has no use for.
struct SolverSettings {
  std::string method;  // empty for the game's default
  bool all = false;
  uint64_t seed = 1;  // for methods that draw random numbers
  // If set, it gets the model in a format for other solvers, before solving starts.
  std::function<absl::Status(const std::string& model)> export_model;
  size_t memory_bytes = size_t{2} << 30;
  // To be called every few milliseconds. False means: stop, with kGaveUp.
  std::function<bool()> proceed = [] { return true; };
};

enum class Verdict : uint8_t { kSolved, kUnsolvable, kGaveUp };

struct Statistic {
  std::string name;  // such as "states_visited"
  double value;
};

struct SolverResult {
  Verdict verdict = Verdict::kGaveUp;
  std::vector<std::string> solutions;  // in text form
  std::string reason;                  // for giving up, unless it was told to
  std::vector<Statistic> statistics;
};

}  // namespace gpeval
