#include "base/periodic.h"
#include "base/status.h"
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
    return {"solve", "Finds a best solution exactly, in games that have a solver",
            "gpeval solve rainbow --time 60"};
  }

  Flags flags() override {
    return problem_.flags() +
           Flags{
               {.name = "--method",
                .target = &settings_.method,
                .help = "One of the game's solvers; by default its best",
                .value = "NAME"},
               {.name = "--all", .target = &settings_.all, .help = "Finds every solution, if the method can"},
               {.name = "--time",
                .target = &seconds_,
                .help = "Gives up after so long",
                .value = "SECONDS",
                .low = 0.001},
               {.name = "--memory-mib",
                .target = &memory_mib_,
                .help = "Gives up rather than use more",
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
    ASSIGN_OR_RETURN(SolverResult result, Solve(*problem.puzzle, start));
    if (result.verdict == Verdict::kGaveUp && result.reason.empty()) {
      result.reason = interrupted.stop_requested() ? "interrupted" : "out of time";
    }
    result.statistics.push_back({"seconds", Seconds(Now() - start)});
    return Print(FormatSolverResult(result, format_.get()));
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
  double seconds_ = 0;
  int64_t memory_mib_ = static_cast<int64_t>(SolverSettings().memory_bytes >> 20);
  std::string ignored_server_;
  FormatFlag format_;
};

}  // namespace

std::unique_ptr<Command> NewSolveCommand() { return std::make_unique<SolveCommand>(); }

}  // namespace gpeval
