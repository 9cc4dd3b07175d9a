#include <unistd.h>

#include <atomic>

#include "base/status.h"
#include "base/strings.h"
#include "cli/command.h"
#include "cli/problem_flags.h"
#include "cli/run_flags.h"
#include "cli/run_folder.h"
#include "cli/session.h"
#include "cli/stop_signal.h"
#include "view/run_view.h"
#include "view/terminal_replay.h"
#include "worker/worker.h"

namespace gpeval {
namespace {

constexpr Duration kSaveInterval = std::chrono::seconds(2);
// Saving a large run takes at most one part in so many of its time.
constexpr int kTimePerSaveTime = 100;

class EvolveCommand final : public Command {
 public:
  Usage usage() const override {
    return {"evolve", "Evolves a candidate that solves a problem",
            "gpeval evolve sieve --time 5 --out sieve-run"};
  }

  Flags flags() override {
    return problem_flags_.flags() + run_flags_.flags() +
           Flags{{.name = "--out",
                  .target = &out_,
                  .help = "Keeps checkpoint, CSV files and report.html there",
                  .value = "DIR"},
                 {.name = "--resume", .target = &resume_, .help = "Goes on with the run in --out"}} +
           format_.flags() + session_.flags();
  }

  absl::Status Run(const Catalog& catalog) override {
    ASSIGN_OR_RETURN(problem_, problem_flags_.Load(catalog));
    ASSIGN_OR_RETURN(Evolution evolution,
                     resume_ ? Resume(RulesVersion(catalog)) : Begin(RulesVersion(catalog)));
    const std::stop_token interrupted = StopSignal();
    RETURN_IF_ERROR(session_.Start(catalog, progress_));
    const absl::Status ending = Evolve(evolution, interrupted);
    progress_.Clear();
    const bool has_result = !evolution.standing().front().empty();
    // A folder that the run could not even start in stays free for the next try.
    const absl::Status saved =
        folder_ && (ending.ok() || has_result) ? folder_->Save(problem_, evolution) : absl::OkStatus();
    if (ending.ok() || has_result)
      RETURN_IF_ERROR(Report(evolution, /*animate=*/!interrupted.stop_requested()));
    if (folder_ && saved.ok() && has_result)
      progress_.Say("gpeval: the report is " + Printable(folder_->ReportPath()));
    RETURN_IF_ERROR(saved);
    return ending;
  }

 private:
  absl::StatusOr<Evolution> Begin(const std::string& rules_version) {
    ASSIGN_OR_RETURN(v1::Checkpoint run, run_flags_.NewRun(problem_));
    run.set_rules_version(rules_version);
    ASSIGN_OR_RETURN(Evolution evolution, Evolution::From(*problem_.puzzle, std::move(run)));
    if (!out_.empty()) {
      ASSIGN_OR_RETURN(folder_, RunFolder::Create(out_));
    }
    return evolution;
  }

  absl::StatusOr<Evolution> Resume(const std::string& rules_version) {
    if (out_.empty()) return Invalid("--resume needs the run's --out DIR");
    ASSIGN_OR_RETURN(folder_, RunFolder::Open(out_));
    ASSIGN_OR_RETURN(v1::Checkpoint run, folder_->ReadCheckpoint());
    if (const absl::Status fits = run_flags_.Resume(problem_, run); !fits.ok()) {
      return Invalid("{}: {}", Printable(folder_->CheckpointPath()), Message(fits));
    }
    if (run.rules_version() != rules_version) {
      progress_.Say(
          "gpeval: warning: another release began this run, so it may go on differently than it would have");
    }
    run.set_rules_version(rules_version);
    return Evolution::From(*problem_.puzzle, std::move(run));
  }

  // The epoch in flight is dropped when the time is up or the user interrupts.
  absl::Status Evolve(Evolution& evolution, const std::stop_token& interrupted) {
    const v1::Checkpoint& run = evolution.checkpoint();
    const Time start = Now();
    const Time end =
        run.seconds_limit() > 0 ? start + FromSeconds(run.seconds_limit() - run.seconds()) : Time::max();
    const uint64_t evaluations_before = run.standing().evaluations();
    std::atomic<bool> has_result = !evolution.standing().front().empty();
    const std::stop_callback on_interrupt(interrupted, [&] { session_.client().Cancel(); });
    const Periodic alarm(std::chrono::milliseconds(20), [&] {
      if (Now() >= end && (has_result || session_.threads() == 0)) session_.client().Cancel();
    });
    Time last = start;
    Time next_save = start;
    while (const std::optional<v1::StepIslandsRequest> request = evolution.NextEpoch()) {
      absl::StatusOr<v1::StepIslandsResponse> response = session_.client().StepIslands(*request);
      evolution.AddTime(Seconds(Now() - last));
      last = Now();
      if (absl::IsCancelled(response.status())) {
        return has_result || interrupted.stop_requested()
                   ? absl::OkStatus()
                   : session_.Explain(absl::DeadlineExceededError("the time ran out"));
      }
      RETURN_IF_ERROR(session_.Explain(response.status()));
      RETURN_IF_ERROR(evolution.Absorb(*request, *std::move(response)));
      has_result = true;
      ShowProgress(evolution, static_cast<double>(evolution.standing().evaluations() - evaluations_before) /
                                  Seconds(last - start));
      if (!folder_ || last < next_save) continue;
      RETURN_IF_ERROR(folder_->Save(problem_, evolution));
      next_save = Now() + std::max(kSaveInterval, kTimePerSaveTime * (Now() - last));
    }
    return absl::OkStatus();
  }

  void ShowProgress(const Evolution& evolution, double rate) {
    const int islands = evolution.checkpoint().islands_size();
    if (session_.threads() > islands && !std::exchange(advised_, true)) {
      progress_.Say(fmt::format("gpeval: the fleet has {} threads, but {} can use only {}; try --islands {}",
                                session_.threads(), Count(islands, "island"), islands,
                                2 * session_.threads()));
    }
    progress_.Show(
        fmt::format("{:.0f} s  {} evaluations, {} a second  best: {}", evolution.checkpoint().seconds(),
                    ShortNumber(static_cast<double>(evolution.standing().evaluations())), ShortNumber(rate),
                    BestInBrief(problem_.puzzle->info(), evolution.standing())));
  }

  absl::Status Report(const Evolution& evolution, bool animate) const {
    const v1::Standing& standing = evolution.standing();
    RETURN_IF_ERROR(Print(FormatStanding(problem_.puzzle->info(), standing, format_.get())));
    if (format_.get() != Format::kTable || standing.front().empty() || !animate) return absl::OkStatus();
    ASSIGN_OR_RETURN(const std::unique_ptr<Replay> replay,
                     problem_.puzzle->NewReplay(standing.front(0).candidate(), 0));
    RETURN_IF_ERROR(Print("\n"));
    StopListeningForSignals();
    return PlayReplay(
        *replay, {.brief = true, .steps = standing.front(0).fitness(kSteps) / problem_.puzzle->info().cases});
  }

  ProblemFlags problem_flags_;
  RunFlags run_flags_;
  std::string out_;
  bool resume_ = false;
  FormatFlag format_;
  ProgressLine progress_;
  Session session_;
  LoadedProblem problem_;
  std::optional<RunFolder> folder_;
  bool advised_ = false;
};

}  // namespace

std::unique_ptr<Command> NewEvolveCommand() { return std::make_unique<EvolveCommand>(); }

}  // namespace gpeval
