#include <unistd.h>

#include <algorithm>
#include <set>
#include <thread>

#include "base/status.h"
#include "base/strings.h"
#include "base/weighted_queue.h"
#include "batch/limits.h"
#include "batch/packed_candidates.h"
#include "cli/candidate_feed.h"
#include "cli/command.h"
#include "cli/problem_flags.h"
#include "cli/session.h"
#include "view/fitness_writer.h"

namespace gpeval {
namespace {

// What may be read but not yet printed. It keeps memory flat whatever the input's length.
constexpr size_t kWindowBytes = size_t{8} << 20;
constexpr int64_t kMostErrorsShown = 20;

// Small enough that results keep coming when candidates are dear or have many values.
size_t BatchRows(const PuzzleInfo& info, size_t values_per_row) {
  constexpr double kWorstNanosecondsPerBatch = 2e9;
  constexpr size_t kValuesPerBatch = 1 << 17;
  const auto by_time = static_cast<size_t>(kWorstNanosecondsPerBatch / info.worst_nanoseconds);
  return std::max<size_t>(1, std::min(by_time, kValuesPerBatch / values_per_row));
}

// Tells of invalid candidates and likely typos, with their lines.
class Remarks {
 public:
  explicit Remarks(ProgressLine& progress) : progress_(progress) {}

  void Report(const FedBatch& batch, const v1::Fitness& fitness) {
    for (const v1::CandidateNote& warning : fitness.warnings()) {
      if (warned_.size() == kMaxWarnings || !warned_.insert(warning.message()).second) continue;
      progress_.Say(
          fmt::format("{}: warning: {}", batch.Place(warning.index()), Printable(warning.message(), 400)));
      if (warned_.size() == kMaxWarnings) progress_.Say("gpeval: further warnings are not shown");
    }
    for (const v1::CandidateNote& error : fitness.errors()) {
      if (++invalid_ > kMostErrorsShown) continue;
      progress_.Say(fmt::format("{}: {}", batch.Place(error.index()), Printable(error.message(), 400)));
    }
    total_ += fitness.count();
    if (!batch.lines.empty() && fitness.errors_size() > 0) invalid_lines_ = true;
  }

  int64_t total() const { return total_; }

  absl::Status Verdict(const PuzzleInfo& info) const {
    if (total_ == 0) progress_.Say("gpeval: warning: there were no candidates");
    if (invalid_ == 0) return absl::OkStatus();
    // A game without an alphabet takes source code, which people keep in files of many lines.
    const bool cut_up = info.alphabet_size == 0 && invalid_lines_ && invalid_ == total_;
    const char* advice = cut_up ? "; if the whole file is one, give it as --candidate-file"
                         : invalid_ > kMostErrorsShown ? "; the results give every reason"
                                                       : "";
    return absl::AbortedError(
        fmt::format("{} of {} invalid{}", WithCommas(invalid_), Count(total_, "candidate"), advice));
  }

 private:
  ProgressLine& progress_;
  std::set<std::string> warned_;
  int64_t invalid_ = 0;
  int64_t total_ = 0;
  bool invalid_lines_ = false;
};

class EvalCommand final : public Command {
 public:
  Usage usage() const override {
    return {"eval", "Prints the fitness of each candidate, in input order",
            "gpeval eval flip population.txt --format csv"};
  }

  Flags flags() override {
    return problem_.flags() +
           Flags{{.name = "CANDIDATES",
                  .target = &path_,
                  .help = "A file with one candidate a line; by default standard input"},
                 {.name = "--candidate-file",
                  .target = &whole_files_,
                  .help = "Takes a whole file as one candidate; repeatable",
                  .value = "FILE"},
                 {.name = "--per-case", .target = &per_case_, .help = "Prints each case's values"}} +
           format_.flags() + session_.flags();
  }

  absl::Status Run(const Catalog& catalog) override {
    ASSIGN_OR_RETURN(const LoadedProblem problem, problem_.Load(catalog));
    if (path_.empty() && whole_files_.empty()) path_ = "-";
    ASSIGN_OR_RETURN(CandidateFeed feed, CandidateFeed::Open(path_, whole_files_));
    RETURN_IF_ERROR(session_.Start(catalog, progress_));
    ASSIGN_OR_RETURN(const auto stream, session_.client().OpenStream(SourceOf(problem), per_case_));
    if (path_ == "-" && isatty(STDIN_FILENO) != 0)
      progress_.Say("gpeval: type one candidate a line; Ctrl-D ends");

    const PuzzleInfo& info = problem.puzzle->info();
    absl::Status fed;
    std::jthread feeder([&](const std::stop_token& stop) {
      fed = Feed(feed, info, *stream, stop);
      submitted_.Close();
    });
    Remarks remarks(progress_);
    const absl::Status printed = PrintResults(info, *stream, remarks);
    session_.client().Cancel();
    feeder = {};
    progress_.Clear();
    RETURN_IF_ERROR(session_.Explain(printed.ok() ? fed : printed));
    return remarks.Verdict(info);
  }

 private:
  absl::Status Feed(CandidateFeed& feed, const PuzzleInfo& info, BatchStream& stream,
                    const std::stop_token& stop) {
    const size_t values_per_row = info.columns.size() * (per_case_ ? info.cases + 1 : 1);
    while (true) {
      ASSIGN_OR_RETURN(std::optional<FedBatch> batch, feed.Next(BatchRows(info, values_per_row), stop));
      if (!batch) return absl::OkStatus();
      RETURN_IF_ERROR(stream.Submit(batch->candidates));
      const size_t weight =
          1024 + batch->candidates.data().size() + batch->lines.size() * (16 + 2 * values_per_row);
      if (format_.get() != Format::kTable) v1::PackedCandidates().Swap(&batch->candidates);
      if (!submitted_.Push(*std::move(batch), weight, stop)) return absl::OkStatus();
    }
  }

  absl::Status PrintResults(const PuzzleInfo& info, BatchStream& stream, Remarks& remarks) {
    FitnessWriter writer(format_.get(), info.columns, per_case_);
    // On a terminal the rows themselves show the progress.
    const bool show_progress = isatty(STDOUT_FILENO) == 0;
    const Time start = Now();
    std::string header = writer.Header();
    while (const std::optional<FedBatch> batch = submitted_.Pop()) {
      ASSIGN_OR_RETURN(const Fitness fitness, stream.Collect());
      remarks.Report(*batch, fitness.message());
      RETURN_IF_ERROR(Print(std::exchange(header, {})));
      RETURN_IF_ERROR(Print(writer.Rows(fitness.message(), *ViewCandidates(batch->candidates))));
      if (!show_progress) continue;
      progress_.Show(fmt::format("{}{}, {} a second",
                                 batch->progress < 0 ? "" : ProgressLine::Bar(batch->progress) + "  ",
                                 Count(remarks.total(), "candidate"),
                                 ShortNumber(static_cast<double>(remarks.total()) / Seconds(Now() - start))));
    }
    return Print(header + writer.Footer());
  }

  ProblemFlags problem_;
  std::string path_;
  std::vector<std::string> whole_files_;
  bool per_case_ = false;
  FormatFlag format_;
  ProgressLine progress_;
  Session session_;
  WeightedQueue<FedBatch> submitted_{kWindowBytes};
};

}  // namespace

std::unique_ptr<Command> NewEvalCommand() { return std::make_unique<EvalCommand>(); }

}  // namespace gpeval
