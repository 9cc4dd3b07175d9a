#include "cli/session.h"

#include "base/cpu_count.h"
#include "base/status.h"
#include "cli/embedded_worker.h"
#include "worker/worker.h"

namespace gpeval {
namespace {

constexpr Duration kWatchInterval = std::chrono::milliseconds(500);

std::chrono::milliseconds Milliseconds(double seconds) {
  return std::chrono::ceil<std::chrono::milliseconds>(FromSeconds(seconds));
}

}  // namespace

Flags Session::flags() {
  const auto seconds = [](const char* name, double& target, const char* env, const char* help) {
    return Flag{.name = name,
                .target = &target,
                .help = help,
                .value = "SECONDS",
                .env = env,
                .low = 0.001,
                .group = "Connection"};
  };
  return Flags{{.name = "--threads",
                .target = &embedded_threads_,
                .help = "Worker threads without --server; by default all cores",
                .value = "N",
                .low = 1,
                .high = 4096}} +
         simd_.flags() + connection_.flags() +
         Flags{seconds("--timeout", timeout_, "GPEVAL_TIMEOUT",
                       "Deadline for all of eval, or for each epoch of evolve; by default none"),
               seconds("--connect-timeout", connect_timeout_, "GPEVAL_CONNECT_TIMEOUT",
                       "How long to try to reach the coordinator at first"),
               seconds("--retry-for", retry_for_, "GPEVAL_RETRY_FOR",
                       "How long to wait for a lost coordinator to come back")};
}

absl::Status Session::Start(const Catalog& catalog, ProgressLine& progress) {
  ClientOptions options{Milliseconds(connect_timeout_), Milliseconds(retry_for_)};
  if (timeout_ > 0) options.timeout = Milliseconds(timeout_);
  if (connection_.address().empty()) return StartEmbedded(catalog, options);

  ASSIGN_OR_RETURN(const Connection connection, connection_.Read());
  ASSIGN_OR_RETURN(watcher_, Client::Connect(connection, options));
  options.on_lost = [this, &progress](const std::string& cause) {
    progress.Say(fmt::format("gpeval: {}; trying again for up to {:g} s", cause, retry_for_));
  };
  ASSIGN_OR_RETURN(client_, Client::Connect(connection, options));
  watch_.emplace(kWatchInterval, [this, &progress] { WatchFleet(progress); });
  return absl::OkStatus();
}

absl::Status Session::StartEmbedded(const Catalog& catalog, const ClientOptions& options) {
  RETURN_IF_ERROR(simd_.Apply());
  threads_ = embedded_threads_ > 0 ? embedded_threads_ : UsableCpus();
  ASSIGN_OR_RETURN(server_, Server::Start(catalog, RulesVersion(catalog), {}));
  ASSIGN_OR_RETURN(worker_, StartEmbeddedWorker(catalog, server_->coordinator(), static_cast<int>(threads_)));
  client_.emplace(server_->InProcessChannel(), options);
  return absl::OkStatus();
}

void Session::WatchFleet(ProgressLine& progress) {
  const absl::StatusOr<v1::ClusterStatus> status = watcher_->GetStatus();
  if (!status.ok()) return;
  int64_t threads = 0;
  for (const v1::WorkerStatus& worker : status->workers()) threads += worker.threads();
  if (threads_.exchange(threads) != 0 && threads == 0) {
    progress.Say(fmt::format("gpeval: waiting for a worker; start one with 'gpeval worker --server {}'",
                             connection_.address()));
  }
}

absl::Status Session::Explain(const absl::Status& status) const {
  if (!absl::IsDeadlineExceeded(status) || threads_ != 0) return status;
  return absl::DeadlineExceededError(
      fmt::format("{}: {} has no worker", Message(status), connection_.address()));
}

Session::~Session() {
  if (watcher_) watcher_->Cancel();
}

}  // namespace gpeval
