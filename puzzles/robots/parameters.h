#pragma once

#include <absl/status/statusor.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "batch/candidates.h"

namespace gpeval::robots {

// The Baseline bot's genome, with its defaults.
struct Parameters {
  double weight_exp = 1;
  double dist_exp = 1;
  double dist_bias = 1;
  double chain_max = 16;
  double water_cost = 4;
  double meet_radius = 4;
  double shy_turns = 20;
  double chase_unknown = 1;
  double avoid_radius = 1;
  double avoid_cost = 3;
  double noise = 1.5;
  double bold_prob = 0.2;
  double push_prob = 1;
  double push_bid = 1;
  double near_bid = 1;
  double patience = 50;

  bool operator==(const Parameters&) const = default;
};

inline constexpr size_t kParameterCount = 16;
inline constexpr size_t kTokenCount = 256;

// A token for each parameter, in the order above.
using Genome = std::array<uint8_t, kParameterCount>;

// Tokens in parameter order, or text: name=value words and bare tokens. The rest keep their defaults.
absl::StatusOr<Parameters> ReadParameters(const Candidate& candidate);

// Every parameter as name=value. It reads back exactly.
std::string ParametersText(const Parameters& parameters);

Parameters ParametersOf(const Genome& genome);
Genome NearestGenome(const Parameters& parameters);

}  // namespace gpeval::robots
