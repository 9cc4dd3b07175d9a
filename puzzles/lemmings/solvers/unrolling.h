#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "puzzles/lemmings/solvers/attempt.h"
#include "puzzles/lemmings/solvers/state_graph.h"

namespace gpeval::lemmings {

// A graph laid out over time. A node is a state at a frame, and there is one only if a lemming can be in that
// state just then and still arrive. The starts are the first nodes.
struct Unrolling {
  static constexpr uint32_t kLost = UINT32_MAX;

  struct Arc {
    uint32_t from;
    uint32_t to;  // kLost if no target can be reached in time from there
    uint32_t edge;
  };

  // `bytes_per_arc` is what the method will need.
  Unrolling(Attempt& attempt, const StateGraph& graph, size_t bytes_per_arc);

  uint32_t nodes = 0;
  std::vector<Arc> arcs;  // frame by frame
  uint32_t first_final_node = 0;
  bool hopeless = false;  // some lemming is lost from the start; otherwise all final nodes are on targets
};

}  // namespace gpeval::lemmings
