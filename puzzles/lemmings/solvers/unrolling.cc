#include "puzzles/lemmings/solvers/unrolling.h"

#include <algorithm>
#include <numeric>

namespace gpeval::lemmings {

Unrolling::Unrolling(Attempt& attempt, const StateGraph& graph, size_t bytes_per_arc) {
  constexpr size_t kWorkPerNode = 10;
  const std::vector<StateGraph::State>& states = graph.states();
  // A lemming that arrives has not been in any state twice.
  const auto useful = std::ranges::count_if(
      states, [](const auto& state) { return state.steps_to_go != StateGraph::kNever; });
  const int last_frame = static_cast<int>(std::min<int64_t>(attempt.level().updates(), useful));
  std::vector<uint32_t> now(graph.starts());
  std::iota(now.begin(), now.end(), 0);
  nodes = static_cast<uint32_t>(now.size());
  hopeless = std::ranges::any_of(now, [&](uint32_t start) { return states[start].steps_to_go > last_frame; });
  std::vector<uint32_t> newest_node(states.size());
  for (int frame = 1; frame <= last_frame && !hopeless; ++frame) {
    std::vector<uint32_t> next;
    const uint32_t first_new_node = nodes;
    const auto first_old_node = static_cast<uint32_t>(nodes - now.size());
    for (uint32_t i = 0; i < now.size(); ++i) {
      attempt.Work(kWorkPerNode);
      attempt.Claim(graph.EdgesFrom(now[i]).size() * bytes_per_arc);
      if (nodes > INT32_MAX / 2) Attempt::GiveUp("the level is too large for this method");
      for (const StateGraph::Edge& edge : graph.EdgesFrom(now[i])) {
        const bool in_time = frame + states[edge.to].steps_to_go <= last_frame;
        if (in_time && newest_node[edge.to] < first_new_node) {
          newest_node[edge.to] = nodes++;
          next.push_back(edge.to);
        }
        arcs.push_back({first_old_node + i, in_time ? newest_node[edge.to] : kLost,
                        static_cast<uint32_t>(&edge - graph.edges().data())});
      }
    }
    now = std::move(next);
  }
  first_final_node = static_cast<uint32_t>(nodes - now.size());
}

}  // namespace gpeval::lemmings
