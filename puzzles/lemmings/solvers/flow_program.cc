#include "puzzles/lemmings/solvers/flow_program.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "puzzles/lemmings/solvers/state_graph.h"

namespace gpeval::lemmings {
namespace {

// Most of it within CBC.
constexpr size_t kBytesPerFlow = 4000;
constexpr size_t kWorkPerFlow = 100;

class FlowWriter {
 public:
  FlowWriter(Attempt& attempt, FlowProgram& program) : attempt_(attempt), program_(program) {
    budget_row_ = AddRow(false, attempt.level().max_bricks());
  }

  void AddLemming(const Lemming& lemming) {
    const StateGraph graph(attempt_, WrittenRules(), {&lemming, 1});
    const std::vector<StateGraph::State>& states = graph.states();
    const int length_row = AddRow(false, attempt_.level().updates());
    std::map<size_t, int> balance_rows = {{0, AddRow(true, 1)}};
    const auto balance_row = [&](size_t state) {
      if (!balance_rows.contains(state)) balance_rows[state] = AddRow(true, 0);
      return balance_rows[state];
    };
    for (size_t state = 0; state < states.size(); ++state) {
      std::vector<std::pair<Demand, int>> demand_rows;
      for (const StateGraph::Edge& edge : graph.EdgesFrom(state)) {
        if (edge.to == state || !graph.CanArriveBy(state, edge)) continue;
        attempt_.Work(kWorkPerFlow);
        attempt_.Claim(kBytesPerFlow);
        FlowProgram::Column flow{.terms = {{length_row, 1}, {balance_row(state), 1}}};
        if (!states[edge.to].arrived) flow.terms.push_back({balance_row(edge.to), -1});
        for (const Demand demand : graph.DemandsOf(edge))
          flow.terms.push_back({DemandRow(demand, demand_rows), 1});
        program_.columns.push_back(std::move(flow));
      }
    }
  }

 private:
  int AddRow(bool exact, int bound) {
    program_.rows.push_back({exact, bound});
    return static_cast<int>(program_.rows.size()) - 1;
  }

  // Holds the flows of one state that make this demand to at most the brick, or to at most 1 less the brick.
  int DemandRow(Demand demand, std::vector<std::pair<Demand, int>>& known) {
    for (const auto& [earlier, row] : known) {
      if (earlier == demand) return row;
    }
    const auto [brick, is_new] = brick_columns_.try_emplace(demand.cell, program_.columns.size());
    if (is_new) program_.columns.push_back({brick->first, {{budget_row_, 1}}});
    const int row = AddRow(false, demand.brick ? 0 : 1);
    program_.columns[brick->second].terms.push_back({row, demand.brick ? -1 : 1});
    known.emplace_back(demand, row);
    return row;
  }

  Attempt& attempt_;
  FlowProgram& program_;
  int budget_row_;
  std::map<uint32_t, size_t> brick_columns_;
};

}  // namespace

FlowProgram::FlowProgram(Attempt& attempt) {
  FlowWriter writer(attempt, *this);
  for (const Lemming& lemming : attempt.level().lemmings()) writer.AddLemming(lemming);
}

std::string FlowProgram::Mps(const Level& level) const {
  std::string text = "NAME lemmings FREE\nROWS\n N bricks\n";
  std::string right_sides = "RHS\n";
  std::string bounds = "BOUNDS\n";
  for (size_t i = 0; i < rows.size(); ++i) {
    text += fmt::format(" {} row_{}\n", rows[i].exact ? 'E' : 'L', i);
    if (rows[i].bound != 0) right_sides += fmt::format(" limits row_{} {}\n", i, rows[i].bound);
  }
  text += "COLUMNS\n";
  for (size_t i = 0; i < columns.size(); ++i) {
    const std::optional<uint32_t> brick = columns[i].brick;
    const std::string name = brick
                                 ? fmt::format("brick_{}_{}", *brick / level.width(), *brick % level.width())
                                 : fmt::format("flow_{}", i);
    if (brick) text += fmt::format(" {} bricks 1\n", name);
    for (const Term& term : columns[i].terms)
      text += fmt::format(" {} row_{} {}\n", name, term.row, term.factor);
    bounds += brick ? fmt::format(" BV range {}\n", name) : fmt::format(" UP range {} 1\n", name);
  }
  return text + right_sides + bounds + "ENDATA\n";
}

}  // namespace gpeval::lemmings
