#include <algorithm>

#include "base/cpu_count.h"
#include "base/escape.h"
#include "base/status.h"
#include "base/strings.h"
#include "batch/packed_candidates.h"
#include "bench/throughput.h"
#include "bench/workload_files.h"
#include "cli/candidate_feed.h"
#include "cli/command.h"
#include "cli/problem_flags.h"
#include "puzzles/simd/targets.h"
#include "view/progress_line.h"

namespace gpeval {
namespace {

class BenchCommand final : public Command {
 public:
  Usage usage() const override {
    return {"bench", "Measures the plain, tuned and served paths",
            "gpeval bench --workload cargobot-looping --format json"};
  }

  Flags flags() override {
    return problem_.flags(/*required=*/false) +
           Flags{{.name = "CANDIDATES",
                  .target = &path_,
                  .help = "With PROBLEM: measures these instead of the standard workloads"},
                 {.name = "--candidate-file",
                  .target = &whole_files_,
                  .help = "With PROBLEM: takes a whole file as one candidate; repeatable",
                  .value = "FILE"},
                 {.name = "--workload",
                  .target = &chosen_,
                  .help = "Measures only this standard workload; repeatable",
                  .value = "NAME"},
                 {.name = "--count",
                  .target = &count_,
                  .help = "Candidates in a standard workload, instead of its own number",
                  .value = "N",
                  .low = 1,
                  .high = 1e8},
                 {.name = "--passes",
                  .target = &passes_,
                  .help = "Each figure is the best of so many",
                  .value = "N",
                  .low = 1,
                  .high = 1000},
                 {.name = "--export",
                  .target = &export_,
                  .help = "Instead, writes each workload to DIR as NAME.json and NAME.txt",
                  .value = "DIR"}} +
           format_.flags() + simd_.flags();
  }

  absl::Status Run(const Catalog& catalog) override {
    RETURN_IF_ERROR(simd_.Apply());
    RETURN_IF_ERROR(problem_.given() ? MeasureGiven(catalog) : MeasureStandard(catalog));
    progress_.Clear();
    if (!export_.empty()) return absl::OkStatus();
    return Print(format_.get() == Format::kJson ? Json() : format_.get() == Format::kCsv ? Csv() : Table());
  }

 private:
  absl::Status MeasureGiven(const Catalog& catalog) {
    if (path_.empty() && whole_files_.empty()) return Invalid("bench PROBLEM needs CANDIDATES too");
    if (!chosen_.empty() || !export_.empty())
      return Invalid("--workload and --export are for the standard workloads");
    ASSIGN_OR_RETURN(const LoadedProblem problem, problem_.Load(catalog));
    ASSIGN_OR_RETURN(CandidateFeed feed, CandidateFeed::Open(path_, whole_files_));
    CandidateBuffer texts(Encoding::kText);
    while (true) {
      ASSIGN_OR_RETURN(const std::optional<FedBatch> batch, feed.Next(SIZE_MAX));
      if (!batch) break;
      for (CandidateSpan rest = *ViewCandidates(batch->candidates); !rest.empty();)
        texts.Add(rest.TakeOne().bytes);
    }
    if (texts.size() == 0) return Invalid("{}: there are no candidates", Printable(path_));
    return Measure(problem.message.name(), problem, PackIfPossible(*problem.puzzle, texts));
  }

  absl::Status MeasureStandard(const Catalog& catalog) {
    if (!whole_files_.empty()) return Invalid("--candidate-file needs a PROBLEM");
    std::vector<Workload> workloads;
    std::vector<std::string> names;
    for (const Game* game : catalog.games())
      std::ranges::move(game->Workloads(), std::back_inserter(workloads));
    for (const Workload& workload : workloads) names.push_back(workload.name);
    for (const std::string& name : chosen_) {
      if (std::ranges::count(names, name) == 0)
        return Invalid("no workload is called {}; there are {}", Quoted(name), Join(names, ", "));
    }
    for (const Workload& workload : workloads) {
      if (!chosen_.empty() && std::ranges::count(chosen_, workload.name) == 0) continue;
      ASSIGN_OR_RETURN(const LoadedProblem problem, catalog.Compile(workload.problem));
      const CandidateBuffer candidates =
          workload.make_candidates(*problem.puzzle, count_ > 0 ? count_ : workload.standard_count);
      RETURN_IF_ERROR(export_.empty() ? Measure(workload.name, problem, candidates)
                                      : ExportWorkload(problem, candidates.span(), export_, workload.name));
    }
    return absl::OkStatus();
  }

  absl::Status Measure(const std::string& name, const LoadedProblem& problem,
                       const CandidateBuffer& candidates) {
    progress_.Show("measuring " + Printable(name));
    ASSIGN_OR_RETURN(const ThroughputBench bench, ThroughputBench::Start());
    ASSIGN_OR_RETURN(const Throughput rates,
                     bench.Measure(problem, candidates.span(), static_cast<int>(passes_)));
    results_.emplace_back(name, rates);
    return absl::OkStatus();
  }

  std::string Json() const {
    std::vector<std::string> entries;
    for (const auto& [name, rates] : results_) {
      entries.push_back(fmt::format(
          "\n  "
          R"({{"name": {}, "plain": {:.1f}, "tuned": {:.1f}, "tuned_all_cores": {:.1f}, "service": {:.1f}}})",
          JsonString(name), rates.plain, rates.tuned, rates.tuned_all_cores, rates.service));
    }
    return fmt::format("{{\"simd\": \"{}\", \"workloads\": [{}\n]}}\n", CurrentSimdTarget(),
                       Join(entries, ","));
  }

  std::string Csv() const {
    std::string csv = "name,simd,plain,tuned,tuned_all_cores,service\n";
    for (const auto& [name, rates] : results_) {
      csv += fmt::format("{},{},{:.1f},{:.1f},{:.1f},{:.1f}\n", CsvField(name), CurrentSimdTarget(),
                         rates.plain, rates.tuned, rates.tuned_all_cores, rates.service);
    }
    return csv;
  }

  std::string Table() const {
    std::vector<std::vector<std::string>> rows = {
        {"workload", "plain", "tuned", "all cores", "service", "tuned/plain", "all/tuned", "service/all"}};
    for (const auto& [name, rates] : results_) {
      rows.push_back({Printable(name), ShortNumber(rates.plain), ShortNumber(rates.tuned),
                      ShortNumber(rates.tuned_all_cores), ShortNumber(rates.service),
                      fmt::format("{:.1f}x", rates.tuned / rates.plain),
                      fmt::format("{:.2f}x", rates.tuned_all_cores / rates.tuned),
                      fmt::format("{:.2f}", rates.service / rates.tuned_all_cores)});
    }
    return fmt::format("Candidates a second with {} on {}\n\n{}", CurrentSimdTarget(),
                       Count(UsableCpus(), "core"), AlignedTable(rows, "lrrrrrrr"));
  }

  ProblemFlags problem_;
  std::string path_;
  std::vector<std::string> whole_files_;
  std::vector<std::string> chosen_;
  int64_t count_ = 0;
  int64_t passes_ = 3;
  std::string export_;
  FormatFlag format_;
  SimdFlag simd_;
  ProgressLine progress_;
  std::vector<std::pair<std::string, Throughput>> results_;
};

}  // namespace

std::unique_ptr<Command> NewBenchCommand() { return std::make_unique<BenchCommand>(); }

}  // namespace gpeval
