#pragma once

#include <cstdint>

namespace gpeval::anttoy {

// v1::AntToyWorld and the problem's limits, checked.
struct WorldSettings {
  int32_t seed = 1024;
  int width = 1;
  int height = 1;
  int64_t energy = 100;
  int64_t look = 20;
  double density = 0.01;
  int64_t tick_limit = 5000;
  int64_t step_budget = 100'000'000;
};

}  // namespace gpeval::anttoy
