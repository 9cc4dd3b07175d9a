#include "puzzles/robots/referee.h"

#include <algorithm>

namespace gpeval::robots {
namespace {

Fate FateOfOrder(const Order& order, int64_t money) {
  if (order.action == Action::kMissing) return Fate::kTimeout;
  if (order.action == Action::kMalformed || order.bid == 0) return Fate::kMalformed;
  return order.bid > money || order.bid < -money ? Fate::kOverbid : Fate::kAlive;
}

}  // namespace

Referee::Referee(const Level& level, uint64_t seed)
    : level_(level),
      random_(Random::Stream(seed, 0)),
      packages_left_(level.packages.size()),
      turn_(level.robots()) {
  for (size_t i = 0; i < level.packages.size(); ++i) waiting_.emplace(level.packages[i].base, i);
  for (size_t i = 0; i < level.robots(); ++i) {
    robots_.push_back({.place = level.starts[i % level.starts.size()], .money = level.money});
    // These events stay for the first turn's report too, as in the contest.
    turn_[i].events.push_back({.kind = Event::kPlaced, .square = level.board.SquareOf(robots_[i].place)});
  }
  WriteReport();
}

bool Referee::Over() const {
  return packages_left_ == 0 || turns_ == level_.turn_limit || std::ranges::none_of(robots_, &Robot::alive);
}

std::optional<size_t> Referee::Winner() const {
  const auto best = std::ranges::max_element(robots_, {}, &Robot::score);
  if (best->score == 0 || std::ranges::count(robots_, best->score, &Robot::score) > 1) return std::nullopt;
  return best - robots_.begin();
}

Identity Referee::IdentityOf(size_t robot) const {
  return {static_cast<int64_t>(robot) + 1, level_.capacity, level_.money};
}

std::span<const Parcel> Referee::ParcelsAt(size_t robot) {
  const Place place = robots_[robot].place;
  parcels_.clear();
  for (auto next = waiting_.lower_bound({place, 0}); next != waiting_.end() && next->first == place; ++next) {
    const Package& package = level_.packages[next->second];
    parcels_.push_back({package.id, level_.board.SquareOf(package.destination), package.weight});
  }
  return parcels_;
}

void Referee::PlayTurn(std::span<const Order> orders) {
  TakeBids(orders);
  for (const size_t robot : sequence_) {
    if (!turn_[robot].may_act) continue;
    const Order& order = orders[robot];
    if (order.action == Action::kMove) {
      Move(robot, order.direction);
      continue;
    }
    for (const int64_t id : order.packages) {
      if (order.action == Action::kPick) {
        Pick(robot, id);
      } else if (const std::optional<size_t> package = FindPackage(id)) {
        Drop(robot, *package);
      }
    }
  }
  ++turns_;
  WriteReport();
  for (Turn& turn : turn_) turn.events.clear();
}

void Referee::TakeBids(std::span<const Order> orders) {
  sequence_.clear();
  for (size_t i = 0; i < robots_.size(); ++i) {
    turn_[i].reported = robots_[i].alive();
    if (!robots_[i].alive()) continue;
    if (const Fate fate = FateOfOrder(orders[i], robots_[i].money); fate != Fate::kAlive) {
      Kill(i, fate);
      continue;
    }
    robots_[i].money -= std::abs(orders[i].bid);
    turn_[i].may_act = true;
    sequence_.push_back(i);
  }
  random_.Shuffle(sequence_);
  // An insertion sort is stable, and unlike std::stable_sort it allocates nothing.
  const auto earlier = [&](size_t a, size_t b) { return orders[a].bid > orders[b].bid; };
  for (auto next = sequence_.begin(); next != sequence_.end(); ++next)
    std::rotate(std::upper_bound(sequence_.begin(), next, *next, earlier), next, next + 1);
}

void Referee::Move(size_t robot, Direction direction) {
  chain_.clear();
  Place beyond = robots_[robot].place;
  for (size_t before = SIZE_MAX; before != chain_.size();) {
    before = chain_.size();
    beyond = level_.board.Beside(beyond, direction);
    for (size_t i = 0; i < robots_.size(); ++i) {
      if (robots_[i].alive() && robots_[i].place == beyond) chain_.push_back(i);
    }
  }
  for (const size_t pushed : chain_) {
    turn_[pushed].may_act = false;
    ++robots_[pushed].times_pushed;
    if (!robots_[pushed].cargo.empty()) Drop(pushed, random_.Pick(robots_[pushed].cargo));
  }
  if (level_.board.tile(beyond) == Tile::kWall) return;
  for (const size_t pushed : chain_) Advance(pushed, direction);
  Advance(robot, direction);
  ++robots_[robot].moves;
}

void Referee::Advance(size_t robot, Direction direction) {
  Place& place = robots_[robot].place;
  place = level_.board.Beside(place, direction);
  turn_[robot].events.push_back({.kind = Event::kMoved, .direction = direction});
  if (level_.board.tile(place) == Tile::kWater) Kill(robot, Fate::kDrowned);
}

void Referee::Pick(size_t robot, int64_t id) {
  Robot& picker = robots_[robot];
  const std::optional<size_t> package = FindPackage(id);
  if (!package || picker.load + level_.packages[*package].weight > level_.capacity) return;
  if (waiting_.erase({picker.place, *package}) == 0) return;
  picker.cargo.insert(std::ranges::lower_bound(picker.cargo, *package), *package);
  picker.load += level_.packages[*package].weight;
  turn_[robot].events.push_back({.kind = Event::kPicked, .id = id});
}

void Referee::Drop(size_t robot, size_t package) {
  Robot& carrier = robots_[robot];
  const auto carried = std::ranges::lower_bound(carrier.cargo, package);
  if (carried == carrier.cargo.end() || *carried != package) return;
  const Package& dropped = level_.packages[package];
  carrier.cargo.erase(carried);
  carrier.load -= dropped.weight;
  turn_[robot].events.push_back({.kind = Event::kDropped, .id = dropped.id});
  if (carrier.place != dropped.destination) {
    waiting_.emplace(carrier.place, package);
    return;
  }
  carrier.score += dropped.weight;
  if (dropped.usable) carrier.usable_score += dropped.weight;
  --packages_left_;
}

void Referee::Kill(size_t robot, Fate fate) {
  Robot& victim = robots_[robot];
  victim.fate = fate;
  packages_left_ -= victim.cargo.size();
  victim.cargo.clear();
  victim.load = 0;
}

void Referee::WriteReport() {
  report_.clear();
  for (size_t i = 0; i < robots_.size(); ++i) {
    if (!turn_[i].reported) continue;
    report_.push_back({.kind = Event::kRobot, .id = IdentityOf(i).id});
    report_.insert(report_.end(), turn_[i].events.begin(), turn_[i].events.end());
  }
}

std::optional<size_t> Referee::FindPackage(int64_t id) const {
  const auto found = std::ranges::lower_bound(level_.packages, id, {}, &Package::id);
  if (found == level_.packages.end() || found->id != id) return std::nullopt;
  return found - level_.packages.begin();
}

}  // namespace gpeval::robots
