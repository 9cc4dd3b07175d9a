#pragma once

#include <cstdint>
#include <vector>

#include "puzzles/robots/board.h"

// All that passes between the referee and a player, in one process or over the wire.
namespace gpeval::robots {

struct Identity {
  int64_t id;  // from 1
  int64_t capacity;
  int64_t money;
};

// A package as the robot on its square sees it.
struct Parcel {
  int64_t id;
  Square destination;
  int64_t weight;

  bool operator==(const Parcel&) const = default;
};

enum class Action : uint8_t {
  kMove,
  kPick,
  kDrop,
  kMalformed,  // what came was no command
  kMissing,    // nothing came in time
};

struct Order {
  int64_t bid = 1;
  Action action = Action::kDrop;
  Direction direction = kNorth;
  std::vector<int64_t> packages;

  bool operator==(const Order&) const = default;
};

struct Event {
  enum Kind : uint8_t { kRobot, kMoved, kPicked, kDropped, kPlaced };

  Kind kind;
  int64_t id = 0;  // of the robot or the package
  Direction direction = kNorth;
  Square square;

  bool operator==(const Event&) const = default;
};

// For each robot, a kRobot event and then what happened to it.
using Report = std::vector<Event>;

enum class Fate : uint8_t { kAlive, kDrowned, kOverbid, kMalformed, kTimeout };

}  // namespace gpeval::robots
