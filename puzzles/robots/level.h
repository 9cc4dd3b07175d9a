#pragma once

#include <absl/status/statusor.h>

#include <cstdint>
#include <string>
#include <vector>

#include "puzzles/robots/board.h"
#include "puzzles/robots/parameters.h"

namespace gpeval::v1 {
class RobotsProblem;
}

namespace gpeval::robots {

inline constexpr int64_t kDefaultCapacity = 50;
inline constexpr int64_t kDefaultMoney = 5000;

struct Package {
  int64_t id;
  Place base;
  Place destination;
  int64_t weight;
  bool usable;  // robot 1 can lift it, and walk to its base and its destination
};

// A checked problem.
struct Level {
  size_t robots() const { return opponents.size() + 1; }

  Board board;
  std::vector<Package> packages;  // by rising id
  int64_t capacity;
  int64_t money;
  std::vector<Place> starts;  // at least one; they repeat
  int64_t turn_limit;
  std::vector<Parameters> opponents;
  std::vector<uint64_t> seeds;  // at least one
};

// Reports what is wrong as a FieldError.
absl::StatusOr<Level> MakeLevel(const v1::RobotsProblem& problem);

// Why a package cannot start on that square, or go there, or weigh that much; "" if it can.
std::string BaseFault(const Board& board, Square base);
std::string DeliveryFault(const Board& board, Square destination, int64_t weight);

}  // namespace gpeval::robots
