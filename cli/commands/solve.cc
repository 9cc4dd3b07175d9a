#include "base/file.h"
#include "base/periodic.h"
#include "base/status.h"
#include "base/strings.h"
#include "cli/command.h"
#include "cli/problem_flags.h"
#include "cli/stop_signal.h"
#include "puzzles/solving.h"
#include "view/progress_line.h"
#include "view/solver_view.h"

namespace gpeval {
namespace {

class SolveCommand final : public Command {
 public:
  Usage usage() const override {
    return {"solve", "Finds a best solution of a lemmings or ball sort level, or proves that there is none",
            "gpeval solve rainbow --time 60"};
  }

  Flags flags() override {
    return problem_.flags() +
           Flags{
               {.name = "--method",
                .target = &settings_.method,
                .help = "Lemmings: search (the default), sat, milp, learned, or gradient, which is inexact. "
                        "Ball sort: astar",
                .value = "NAME"},
               {.name = "--all",
                .target = &settings_.all,
                .help = "With search, sat or learned: every solution from which no brick can be dropped"},
               {.name = "--export",
                .target = &export_path_,
                .help = "First writes the model for other solvers: DIMACS for sat and learned, MPS for milp",
                .value = "FILE"},
               {.name = "--seed",
                .target = &seed_,
                .help = "For gradient and learned",
                .value = "N",
                .high = 9.2e18},
               {.name = "--time",
                .target = &seconds_,
                .help = "Gives up after so long",
                .value = "SECONDS",
                .low = 0.001},
               {.name = "--memory-mib",
                .target = &memory_mib_,
                .help = "Gives up rather than use more, by its own estimate",
                .value = "N",
                .low = 1,
                .high = 1e7},
               {.name = "--server",
                .target = &ignored_server_,
                .help = "Ignored, so that scripts can pass it to any command: solvers run here",
                .value = "HOST:PORT"}} +
           format_.flags();
  }

  absl::Status Run(const Catalog& catalog) override {
    ASSIGN_OR_RETURN(const LoadedProblem problem, problem_.Load(catalog));
    const std::stop_token interrupted = StopSignal();
    const Time start = Now();
    const Time end = seconds_ > 0 ? start + FromSeconds(seconds_) : Time::max();
    settings_.memory_bytes = static_cast<size_t>(memory_mib_) << 20;
    settings_.proceed = [&] { return !interrupted.stop_requested() && Now() < end; };
    settings_.seed = seed_;
    bool exported = false;
    if (!export_path_.empty()) {
      settings_.export_model = [&](const std::string& model) {
        exported = true;
        return WriteFileAtomically(export_path_, model);
      };
    }
    ASSIGN_OR_RETURN(SolverResult result, Solve(*problem.puzzle, start));
    if (result.verdict == Verdict::kGaveUp && result.reason.empty()) {
      result.reason = interrupted.stop_requested() ? "interrupted" : "out of time";
    }
    result.statistics.push_back({"seconds", Seconds(Now() - start)});
    RETURN_IF_ERROR(Print(FormatSolverResult(result, format_.get())));
    if (export_path_.empty() || exported) return absl::OkStatus();
    return absl::AbortedError(fmt::format("{} was not written: {}", Printable(export_path_), result.reason));
  }

 private:
  absl::StatusOr<SolverResult> Solve(const Puzzle& puzzle, Time start) const {
    ProgressLine progress;
    const Periodic ticking(std::chrono::seconds(1),
                           [&] { progress.Show(fmt::format("solving, {:.0f} s", Seconds(Now() - start))); });
    return SolveAndVerify(puzzle, settings_);
  }

  ProblemFlags problem_;
  SolverSettings settings_;
  std::string export_path_;
  int64_t seed_ = 1;
  double seconds_ = 0;
  int64_t memory_mib_ = static_cast<int64_t>(SolverSettings().memory_bytes >> 20);
  std::string ignored_server_;
  FormatFlag format_;
};

}  // namespace

std::unique_ptr<Command> NewSolveCommand() { return std::make_unique<SolveCommand>(); }

}  // namespace gpeval
