#pragma once

#include <absl/status/statusor.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/embedded_file.h"
#include "batch/candidates.h"
#include "gpeval/v1/problem.pb.h"
#include "puzzles/puzzle.h"

namespace gpeval {

// A standard benchmark.
struct Workload {
  std::string name;
  v1::Problem problem;
  size_t standard_count;
  // That many candidates, packed if the game allows, and always the same ones.
  std::function<CandidateBuffer(const Puzzle& puzzle, size_t count)> make_candidates;
};

// What `generate` was asked for. A game refuses the settings that it has no use for.
struct GeneratorSettings {
  uint64_t seed = 1;
  std::string family;  // empty, like the others' 0, for the game's default
  int64_t size = 0;
  int64_t cases = 0;
  int64_t bricks = 0;
};

struct GeneratedProblem {
  v1::Problem problem;
  std::string solution;
};

// A game's entry in the list of games. It has no state.
class Game {
 public:
  virtual ~Game() = default;

  // Also the name of its field in Problem's oneof.
  virtual std::string_view name() const = 0;

  // Raise it when any result changes: workers with another version are then turned away.
  virtual uint32_t rules_version() const = 0;

  // Checks a problem of this game, limits included. Reports what is wrong as a FieldError.
  virtual absl::StatusOr<std::unique_ptr<Puzzle>> Compile(const v1::Problem& problem) const = 0;

  // Whether `text` (UTF-8 with LF line ends, not JSON) is meant as this game's native level file, even
  // a faulty one.
  virtual bool RecognizesNativeFile(std::string_view text) const = 0;

  // Reads such a file, reporting what is wrong as a LineError. `level` is empty unless the user picked one.
  virtual absl::StatusOr<v1::Problem> ReadNativeFile(std::string_view text, std::string_view level) const = 0;

  // The problems/ folder: NAME.json for each problem, and index.txt with a line "NAME | difficulty |
  // solution" for each, from easy to hard. The solution "@FILE" is the text of that file.
  virtual std::span<const EmbeddedFile> bundled_files() const = 0;

  virtual std::vector<Workload> Workloads() const = 0;

  // The same settings give the same problem on every machine.
  virtual absl::StatusOr<GeneratedProblem> Generate(const GeneratorSettings& /*settings*/) const {
    return absl::InvalidArgumentError("this game has no generator");
  }
};

}  // namespace gpeval
