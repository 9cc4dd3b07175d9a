#pragma once

#include <absl/status/statusor.h>

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "puzzles/cargobot/alphabet.h"

namespace gpeval::v1 {
class CargoBotProblem;
}

namespace gpeval::cargobot {

inline constexpr int kMaxStacks = 256;
inline constexpr int kMaxCrates = 4096;

using Stack = std::vector<Colour>;  // from the bottom up

struct Case {
  std::vector<Stack> start;
  std::vector<Stack> goal;
  int claw = 0;    // from 0
  int crates = 0;  // at the start
};

// kMisplaced guides search: the crates above each stack's correct bottom part, plus those missing from it.
enum class DistanceKind : uint8_t { kCleanup, kTeardown, kRebuild, kMisplaced };

// A checked problem.
struct Level {
  std::vector<Case> cases;
  int step_limit = 0;
  int height_limit = 0;
  bool fragile = false;
  bool unstable = false;
  bool topple_on_leave = false;
  DistanceKind distance = DistanceKind::kCleanup;
  std::vector<int> slots;  // empty for no limit

  std::vector<std::string> colours;
  std::map<std::string, Condition, std::less<>> conditions;  // the allowed ones
  bool restricts_conditions = false;                         // if not, other words are allowed but never hold
  Alphabet alphabet;
};

absl::StatusOr<Level> MakeLevel(const v1::CargoBotProblem& problem);

}  // namespace gpeval::cargobot
