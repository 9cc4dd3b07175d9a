#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "base/random.h"
#include "puzzles/robots/level.h"
#include "puzzles/robots/messages.h"

namespace gpeval::robots {

struct Robot {
  bool alive() const { return fate == Fate::kAlive; }

  Place place;
  int64_t money;
  Fate fate = Fate::kAlive;
  std::vector<size_t> cargo;  // rising indices into Level::packages
  int64_t load = 0;
  int64_t score = 0;
  int64_t usable_score = 0;  // the part of it that came from usable packages
  int64_t moves = 0;         // of its own will
  int64_t times_pushed = 0;
};

// The rules of the game. Robots are counted from 0 here, so robot i has the id i + 1.
class Referee {
 public:
  Referee(const Level& level, uint64_t seed);

  const std::vector<Robot>& robots() const { return robots_; }
  int64_t turns() const { return turns_; }
  bool Over() const;

  // The robot that alone has the top score, if that is above 0.
  std::optional<size_t> Winner() const;

  Identity IdentityOf(size_t robot) const;

  // Of the last turn; before the first, where everybody starts.
  const Report& report() const { return report_; }

  // The packages on a robot's square, by rising id. Valid until the next call.
  std::span<const Parcel> ParcelsAt(size_t robot);

  // The place and index of each package that is waiting.
  const std::set<std::pair<Place, size_t>>& waiting() const { return waiting_; }

  // Takes an order for each robot, and ignores those of the dead.
  void PlayTurn(std::span<const Order> orders);

 private:
  struct Turn {
    bool reported = true;
    bool may_act = false;
    std::vector<Event> events;
  };

  void TakeBids(std::span<const Order> orders);
  void Move(size_t robot, Direction direction);
  void Advance(size_t robot, Direction direction);
  void Pick(size_t robot, int64_t id);
  void Drop(size_t robot, size_t package);
  void Kill(size_t robot, Fate fate);
  void WriteReport();
  std::optional<size_t> FindPackage(int64_t id) const;

  const Level& level_;
  Random random_;
  std::vector<Robot> robots_;
  std::set<std::pair<Place, size_t>> waiting_;
  size_t packages_left_;  // neither delivered nor destroyed
  int64_t turns_ = 0;
  Report report_;

  std::vector<Turn> turn_;  // by robot
  std::vector<size_t> sequence_;
  std::vector<size_t> chain_;
  std::vector<Parcel> parcels_;
};

}  // namespace gpeval::robots
