#pragma once

#include <condition_variable>
#include <cstddef>
#include <deque>
#include <mutex>
#include <optional>
#include <stop_token>
#include <utility>

namespace gpeval {

// Hands items from one thread to another, and makes the first wait while too much weight is queued.
template <typename Item>
class WeightedQueue {
 public:
  explicit WeightedQueue(size_t capacity) : capacity_(capacity) {}

  // False if `stop` came first.
  bool Push(Item item, size_t weight, const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    if (!changed_.wait(lock, stop, [&] { return weight_ < capacity_; })) return false;
    items_.emplace_back(std::move(item), weight);
    weight_ += weight;
    changed_.notify_all();
    return true;
  }

  // No more will be pushed.
  void Close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    changed_.notify_all();
  }

  // Nothing once it is closed and empty.
  std::optional<Item> Pop() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return closed_ || !items_.empty(); });
    if (items_.empty()) return std::nullopt;
    auto [item, weight] = std::move(items_.front());
    items_.pop_front();
    weight_ -= weight;
    changed_.notify_all();
    return std::move(item);
  }

 private:
  const size_t capacity_;
  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<std::pair<Item, size_t>> items_;
  size_t weight_ = 0;
  bool closed_ = false;
};

}  // namespace gpeval
