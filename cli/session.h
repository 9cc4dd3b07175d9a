#pragma once

#include <atomic>
#include <memory>
#include <optional>

#include "base/periodic.h"
#include "cli/command.h"
#include "cli/connection_flags.h"
#include "gpeval/client.h"
#include "server/server.h"
#include "view/progress_line.h"

namespace gpeval {

// What a command needs to use the service, be that remote or within this process.
class Session {
 public:
  Flags flags();

  // Says on `progress` when it is waiting for a worker or has lost the coordinator.
  absl::Status Start(const Catalog& catalog, ProgressLine& progress);

  const Client& client() const { return *client_; }

  // Of the fleet, as last seen.
  int64_t threads() const { return threads_; }

  // Adds to a missed deadline what the wait was for.
  absl::Status Explain(const absl::Status& status) const;

  ~Session();

 private:
  absl::Status StartEmbedded(const Catalog& catalog, const ClientOptions& options);
  void WatchFleet(ProgressLine& progress);

  ConnectionFlags connection_{"client", ""};
  SimdFlag simd_;
  int64_t embedded_threads_ = 0;
  double timeout_ = 0;
  double connect_timeout_ = Seconds(ClientOptions().connect_timeout);
  double retry_for_ = Seconds(ClientOptions().retry_for);

  std::unique_ptr<Server> server_;
  std::shared_ptr<void> worker_;
  std::optional<Client> client_;
  std::optional<Client> watcher_;
  std::atomic<int64_t> threads_ = -1;
  std::optional<Periodic> watch_;
};

}  // namespace gpeval
