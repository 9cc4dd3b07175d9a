#include "cli/run_flags.h"

#include <algorithm>

#include "base/status.h"
#include "base/strings.h"
#include "cli/problem_flags.h"
#include "search/evolution.h"

namespace gpeval {
namespace {

constexpr uint64_t kDefaultSeed = 1;
constexpr size_t kDefaultIslands = 16;
constexpr double kDefaultSeconds = 10;

// In the order of v1::Algorithm, from 1.
std::vector<std::string> AlgorithmNames() { return {"hillclimb", "nsga2", "lexicase"}; }

std::string Rules(v1::Problem problem) {
  problem.clear_name();
  problem.clear_description();
  problem.clear_format_version();
  return problem.SerializeAsString();
}

}  // namespace

Flags RunFlags::flags() {
  return {
      {.name = "--seed", .target = &seed_, .help = "By default 1", .value = "N", .high = 9.2e18},
      {.name = "--evaluations",
       .target = &evaluations_,
       .help = "Stops after so many; the result then depends on nothing but the flags",
       .value = "N",
       .low = 1,
       .high = 1e18},
      {.name = "--time",
       .target = &seconds_,
       .help = "Stops after so long; 10 if no limit is given",
       .value = "SECONDS",
       .low = 0.001},
      {.name = "--first", .target = &first_, .help = "Stops at the first solution instead of shrinking it"},
      {.name = "--algorithm",
       .target = &algorithm_,
       .help = "By default hillclimb",
       .choices = AlgorithmNames()},
      {.name = "--objectives",
       .target = &objectives_,
       .help = "Columns to minimise; by default distance and the game's size",
       .value = "A,B,..."},
      {.name = "--islands",
       .target = &islands_,
       .help = "By default 16. Each keeps at most one thread busy",
       .value = "N",
       .low = 1,
       .high = 4096},
      {.name = "--population",
       .target = &population_,
       .help = "Individuals or chains on each island",
       .value = "N",
       .low = 1},
      {.name = "--step",
       .target = &step_,
       .help = "An island's evaluations between migrations, once under way; raise it for hundreds of cores",
       .value = "N",
       .low = 1},
      {.name = "--from",
       .target = &ancestor_files_,
       .help = "Starts from the candidate in this file; repeatable",
       .value = "FILE"}};
}

absl::StatusOr<v1::SearchSettings> RunFlags::Settings() const {
  v1::SearchSettings settings;
  const std::vector<std::string> names = AlgorithmNames();
  settings.set_algorithm(
      algorithm_.empty()
          ? v1::ALGORITHM_HILL_CLIMBING
          : static_cast<v1::Algorithm>(1 + (std::ranges::find(names, algorithm_) - names.begin())));
  for (const std::string_view part : Split(objectives_, ',')) {
    for (const std::string_view name : Words(part)) settings.add_objectives(Printable(name));
  }
  settings.set_population(static_cast<uint32_t>(population_));
  for (const std::string& path : ancestor_files_) {
    ASSIGN_OR_RETURN(const std::string text, ReadCandidateFile(path));
    std::string& ancestor = *settings.add_ancestors();
    for (std::string_view rest = text; !rest.empty();) AppendCharacter(TakeCharacter(rest), ancestor);
  }
  return settings;
}

void RunFlags::SetLimits(v1::Checkpoint& run) const {
  run.set_evaluations_limit(evaluations_);
  run.set_stop_at_solution(first_);
  const double seconds = seconds_ > 0 || evaluations_ > 0 ? seconds_ : kDefaultSeconds;
  run.set_seconds_limit(seconds > 0 ? run.seconds() + seconds : 0);
}

absl::StatusOr<v1::Checkpoint> RunFlags::NewRun(const LoadedProblem& problem) const {
  ASSIGN_OR_RETURN(const v1::SearchSettings settings, Settings());
  v1::Checkpoint run = Evolution::NewRun(problem, settings, seed_ < 0 ? kDefaultSeed : seed_,
                                         islands_ > 0 ? islands_ : kDefaultIslands);
  if (step_ > 0) run.set_longest_step(step_);
  SetLimits(run);
  return run;
}

absl::Status RunFlags::Resume(const LoadedProblem& problem, v1::Checkpoint& run) const {
  if (Rules(problem.message) != Rules(run.problem()))
    return Invalid("it is a run on another problem, {}", Quoted(run.problem().name()));
  ASSIGN_OR_RETURN(const v1::SearchSettings given, Settings());
  const v1::SearchSettings& stored = run.settings();
  const std::pair<const char*, bool> conflicts[] = {
      {"--seed", seed_ >= 0 && std::cmp_not_equal(seed_, run.seed())},
      {"--islands", islands_ > 0 && islands_ != run.islands_size()},
      {"--step", step_ > 0 && std::cmp_not_equal(step_, run.longest_step())},
      {"--algorithm", !algorithm_.empty() && given.algorithm() != stored.algorithm()},
      {"--objectives", !objectives_.empty() && !std::ranges::equal(given.objectives(), stored.objectives())},
      {"--population", population_ > 0 && given.population() != stored.population()},
      {"--from", !ancestor_files_.empty() && !std::ranges::equal(given.ancestors(), stored.ancestors())}};
  for (const auto& [flag, conflict] : conflicts) {
    if (conflict) return Invalid("it is a run with another {}; leave that flag out to resume it", flag);
  }
  const bool out_of_time = run.seconds_limit() > 0 && run.seconds() >= run.seconds_limit();
  if (evaluations_ > 0 || seconds_ > 0) {
    SetLimits(run);
  } else if (out_of_time) {
    run.set_seconds_limit(run.seconds() + kDefaultSeconds);
  }
  if (first_) run.set_stop_at_solution(true);
  return absl::OkStatus();
}

}  // namespace gpeval
