#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "puzzles/lemmings/solvers/attempt.h"
#include "puzzles/lemmings/solvers/move_rules.h"

namespace gpeval::lemmings {

// That a cell has a brick, or has none.
struct Demand {
  uint32_t cell : 31;
  uint32_t brick : 1;

  bool operator==(const Demand&) const = default;
};

// The states (cell and facing) that some lemming could reach in time if bricks came and went as it pleased,
// and the moves between them. The starts are the first states.
class StateGraph {
 public:
  static constexpr int kNever = 1 << 30;

  struct State {
    Lemming lemming;
    bool arrived;
    int earliest;              // frame
    int steps_to_go = kNever;  // to a target, at the least
    uint32_t first_edge = 0;
  };

  struct Edge {
    uint32_t to;
    uint32_t first_demand;
    uint32_t demands;
  };

  StateGraph(Attempt& attempt, std::span<const MoveRule> rules, std::span<const Lemming> starts);
  StateGraph(const StateGraph&) = delete;
  ~StateGraph();

  size_t starts() const { return starts_; }
  const std::vector<State>& states() const { return states_; }
  const std::vector<Edge>& edges() const { return edges_; }

  std::span<const Edge> EdgesFrom(size_t state) const {
    const size_t end = state + 1 < states_.size() ? states_[state + 1].first_edge : edges_.size();
    return std::span(edges_).first(end).subspan(states_[state].first_edge);
  }

  std::span<const Demand> DemandsOf(const Edge& edge) const {
    return std::span(demands_).subspan(edge.first_demand, edge.demands);
  }

  // Whether a lemming that takes this edge from its state could still be in time.
  bool CanArriveBy(size_t state, const Edge& edge) const {
    return states_[state].earliest + 1 + states_[edge.to].steps_to_go <= level_.updates();
  }

  // kNever for a state that is not in the graph.
  int StepsToGo(const Lemming& lemming) const {
    const uint32_t state = numbers_[SlotOf(lemming)];
    return state == kAbsent ? kNever : states_[state].steps_to_go;
  }

 private:
  static constexpr uint32_t kAbsent = UINT32_MAX;

  size_t SlotOf(const Lemming& lemming) const { return StateOf(level_.CellOf(lemming), lemming.facing); }
  Lemming Shifted(Lemming lemming, Shift shift) const;
  uint32_t Reach(const Lemming& lemming, int frame);
  bool AddDemands(const Lemming& lemming, const MoveRule& rule);
  void MeasureStepsToGo();

  Attempt& attempt_;
  const Level& level_;
  size_t starts_;
  std::vector<uint32_t> numbers_;
  std::vector<State> states_;
  std::vector<Edge> edges_;
  std::vector<Demand> demands_;
};

}  // namespace gpeval::lemmings
