#pragma once

#include <absl/status/status.h>

#include <atomic>
#include <cstddef>

namespace gpeval {

// Bounds the memory that clients' calls hold, and turns new ones away during shutdown. Thread-safe.
class Admission {
 public:
  explicit Admission(size_t budget_bytes) : budget_(budget_bytes) {}

  // One call's share, which it gives back when destroyed. Not thread-safe.
  class Ticket {
   public:
    explicit Ticket(Admission& admission) : admission_(admission) { ++admission_.calls_; }
    Ticket(const Ticket&) = delete;
    Ticket& operator=(const Ticket&) = delete;
    ~Ticket() {
      Release(held_);
      --admission_.calls_;
    }

    void Hold(size_t bytes) {
      held_ += bytes;
      admission_.held_ += bytes;
    }

    void Release(size_t bytes) {
      held_ -= bytes;
      admission_.held_ -= bytes;
    }

    // Whether a stream may read another batch. One that holds nothing always may, so none starves.
    bool HasRoom() const {
      return held_ == 0 ||
             (held_ < admission_.budget_ / admission_.calls_ && admission_.held_ < 2 * admission_.budget_);
    }

   private:
    Admission& admission_;
    size_t held_ = 0;
  };

  // A new call cannot be slowed like a stream, so it is told to come back.
  absl::Status AdmitCall() const {
    if (draining_) return ShuttingDown();
    if (calls_ >= kMostCalls)
      return absl::UnavailableError("the coordinator is at its limit of 4,096 open calls");
    if (held_ >= 4 * budget_) return absl::UnavailableError("the coordinator's queue is full");
    return absl::OkStatus();
  }

  static absl::Status ShuttingDown() { return absl::UnavailableError("the coordinator is shutting down"); }

  void StartDraining() { draining_ = true; }
  bool draining() const { return draining_; }

 private:
  static constexpr size_t kMostCalls = 4096;

  const size_t budget_;
  std::atomic<size_t> held_ = 0;
  std::atomic<size_t> calls_ = 0;
  std::atomic<bool> draining_ = false;
};

}  // namespace gpeval
