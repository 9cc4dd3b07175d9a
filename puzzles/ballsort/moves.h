#pragma once

#include <absl/status/status.h>

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "batch/candidates.h"

// The text and packed forms of a candidate.
namespace gpeval::ballsort {

struct Move {
  uint8_t from;
  uint8_t to;
};

inline Move MoveBetween(int from, int to) { return {static_cast<uint8_t>(from), static_cast<uint8_t>(to)}; }
inline uint32_t TokenOf(Move move, int tubes) { return move.from * tubes + move.to; }
inline Move MoveOf(uint32_t token, int tubes) {
  return MoveBetween(static_cast<int>(token) / tubes, static_cast<int>(token) % tubes);
}

// Replaces `moves` by the candidate's, allowed or not, or says why it is invalid.
absl::Status ReadMoves(const Candidate& candidate, int tubes, std::vector<Move>& moves);

// Such as "0>2".
std::string MoveText(Move move);

// Such as "0>2 1>0", or "-".
std::string MovesText(std::span<const Move> moves);

}  // namespace gpeval::ballsort
