#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <stop_token>
#include <thread>
#include <utility>

#include "base/clock.h"

namespace gpeval {

// False if `stop` cut it short.
inline bool SleepFor(Duration duration, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  return !std::condition_variable_any().wait_for(lock, stop, duration, [&] { return stop.stop_requested(); });
}

inline void WaitFor(const std::stop_token& stop) {
  while (SleepFor(std::chrono::hours(1), stop)) {
  }
}

// Calls a function on its own thread, after every `interval`, until it is destroyed.
class Periodic {
 public:
  Periodic(Duration interval, std::function<void()> function)
      : thread_([interval, call = std::move(function)](const std::stop_token& stop) {
          while (SleepFor(interval, stop)) call();
        }) {}

 private:
  std::jthread thread_;
};

}  // namespace gpeval
