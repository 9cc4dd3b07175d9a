#pragma once

#include <algorithm>
#include <chrono>
#include <random>

#include "base/clock.h"
#include "base/random.h"

namespace gpeval {

// Pauses between attempts to connect: doubling up to two seconds, and jittered so that a fleet does not
// come back all at once.
class Backoff {
 public:
  Duration Next() {
    const Duration pause = ceiling_ * (50 + random_.Below(51)) / 100;
    ceiling_ = std::min(2 * ceiling_, kLongest);
    return pause;
  }

  void Reset() { ceiling_ = kShortest; }

 private:
  static constexpr Duration kShortest = std::chrono::milliseconds(50);
  static constexpr Duration kLongest = std::chrono::seconds(2);

  Duration ceiling_ = kShortest;
  Random random_{std::random_device()()};
};

}  // namespace gpeval
