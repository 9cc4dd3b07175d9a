#include "puzzles/lemmings/solvers/state_graph.h"

#include <algorithm>
#include <numeric>

namespace gpeval::lemmings {
namespace {

// Its edges included, and the slack of growing vectors.
constexpr size_t kBytesPerGraphState = 200;
constexpr size_t kWorkPerGraphState = 30;

}  // namespace

StateGraph::StateGraph(Attempt& attempt, std::span<const MoveRule> rules, std::span<const Lemming> starts)
    : attempt_(attempt),
      level_(attempt.level()),
      starts_(starts.size()),
      numbers_(2 * level_.cells(), kAbsent) {
  attempt.Work(level_.cells());
  for (const Lemming& start : starts) Reach(start, 0);
  for (size_t state = 0; state < states_.size(); ++state) {
    attempt.Work(kWorkPerGraphState);
    attempt.Claim(kBytesPerGraphState);
    states_[state].first_edge = static_cast<uint32_t>(edges_.size());
    const State from = states_[state];
    for (const MoveRule& rule : rules) {
      if (rule.facing != from.lemming.facing || from.earliest == level_.updates()) continue;
      const auto first_demand = static_cast<uint32_t>(demands_.size());
      if (!AddDemands(from.lemming, rule)) {
        demands_.resize(first_demand);
        continue;
      }
      Lemming next = Shifted(from.lemming, rule.move);
      next.facing = rule.new_facing;
      edges_.push_back({Reach(next, from.earliest + 1), first_demand,
                        static_cast<uint32_t>(demands_.size()) - first_demand});
    }
  }
  MeasureStepsToGo();
}

StateGraph::~StateGraph() { attempt_.Release(kBytesPerGraphState * states_.size()); }

Lemming StateGraph::Shifted(Lemming lemming, Shift shift) const {
  if (shift.rows != 0)
    lemming.row = shift.rows > 0 ? level_.RowBelow(lemming.row) : level_.RowAbove(lemming.row);
  lemming.column = level_.ColumnBeside(lemming.column, shift.columns);
  return lemming;
}

uint32_t StateGraph::Reach(const Lemming& lemming, int frame) {
  uint32_t& number = numbers_[SlotOf(lemming)];
  if (number == kAbsent) {
    number = static_cast<uint32_t>(states_.size());
    states_.push_back({lemming, level_.TerrainAt(lemming.row, lemming.column) == Terrain::kTarget, frame});
  }
  return number;
}

// False if no bricks can make the rule apply.
bool StateGraph::AddDemands(const Lemming& lemming, const MoveRule& rule) {
  const size_t first = demands_.size();
  return std::ranges::all_of(rule.tests, [&](const TerrainTest& test) {
    const uint32_t cell = level_.CellOf(Shifted(lemming, test.where));
    const Terrain terrain = level_.terrain()[cell];
    // No lemming starts on a target, so one that is there has found it free of bricks.
    const bool fixed = test.terrain == Terrain::kObstacle
                           ? terrain == Terrain::kObstacle
                           : terrain != Terrain::kTarget || test.where == Shift{0, 0};
    if (fixed) return (terrain == test.terrain) == test.holds;
    const Demand demand{cell, (test.terrain == Terrain::kObstacle) == test.holds};
    for (const Demand earlier : std::span(demands_).subspan(first)) {
      if (earlier.cell == cell) return earlier == demand;
    }
    demands_.push_back(demand);
    return true;
  });
}

// Breadth first, against the edges.
void StateGraph::MeasureStepsToGo() {
  std::vector<uint32_t> first_source(states_.size() + 1);
  for (const Edge& edge : edges_) ++first_source[edge.to];
  std::partial_sum(first_source.begin(), first_source.end(), first_source.begin());
  std::vector<uint32_t> sources(edges_.size());
  std::vector<uint32_t> queue;
  for (uint32_t state = 0; state < states_.size(); ++state) {
    for (const Edge& edge : EdgesFrom(state)) sources[--first_source[edge.to]] = state;
    if (!states_[state].arrived) continue;
    states_[state].steps_to_go = 0;
    queue.push_back(state);
  }
  for (size_t next = 0; next < queue.size(); ++next) {
    attempt_.Work(kWorkPerGraphState);
    const uint32_t state = queue[next];
    for (uint32_t i = first_source[state]; i < first_source[state + 1]; ++i) {
      if (states_[sources[i]].steps_to_go != kNever) continue;
      states_[sources[i]].steps_to_go = states_[state].steps_to_go + 1;
      queue.push_back(sources[i]);
    }
  }
}

}  // namespace gpeval::lemmings
