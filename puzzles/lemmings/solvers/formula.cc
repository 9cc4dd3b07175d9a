#include "puzzles/lemmings/solvers/formula.h"

#include <fmt/format.h>

#include <iterator>

#include "puzzles/lemmings/bricks.h"
#include "puzzles/lemmings/solvers/unrolling.h"

namespace gpeval::lemmings {
namespace {

// Most of it within CaDiCaL, with a share for its variables.
constexpr size_t kBytesPerClause = 500;
constexpr size_t kWorkPerClause = 20;

}  // namespace

Formula::Formula(Attempt& attempt, const StateGraph& graph) : attempt_(attempt), graph_(graph) {
  const Unrolling unrolling(attempt, graph, kBytesPerClause);
  variables_ = static_cast<int>(unrolling.nodes);
  const auto occupied = [](size_t node) { return static_cast<int>(node) + 1; };
  for (size_t start = 0; start < graph.starts(); ++start) Add({occupied(start)});
  if (unrolling.hopeless) Add({-occupied(0)});
  for (const Unrolling::Arc& arc : unrolling.arcs) {
    literals_.push_back(-occupied(arc.from));
    Unless(graph.edges()[arc.edge]);
    if (arc.to != Unrolling::kLost) literals_.push_back(occupied(arc.to));
    EndClause();
  }
  // A lemming goes on somewhere. That follows from the above, but only once bricks are chosen; said outright,
  // it lets dead ends spread backward, and proofs come several times sooner.
  for (auto arc = unrolling.arcs.begin(); arc != unrolling.arcs.end();) {
    const uint32_t node = arc->from;
    literals_.push_back(-occupied(node));
    for (; arc != unrolling.arcs.end() && arc->from == node; ++arc) {
      if (arc->to != Unrolling::kLost) literals_.push_back(occupied(arc->to));
    }
    EndClause();
  }
}

void Formula::AddTimelessRoutes() {
  const std::vector<StateGraph::State>& states = graph_.states();
  attempt_.Claim(2 * kBytesPerClause * (states.size() + graph_.edges().size()));
  const int first = variables_ + 1;
  variables_ += 2 * static_cast<int>(states.size());
  const auto visited = [&](size_t state, bool turned) {
    return first + 2 * static_cast<int>(state) + (turned ? 1 : 0);
  };
  for (size_t start = 0; start < graph_.starts(); ++start) Add({visited(start, false)});
  for (size_t state = 0; state < states.size(); ++state) {
    const StateGraph::State& from = states[state];
    if (from.arrived || from.earliest + from.steps_to_go > attempt_.level().updates()) continue;
    for (const bool turned : {false, true}) {
      std::vector<int> onward = {-visited(state, turned)};
      for (const StateGraph::Edge& edge : graph_.EdgesFrom(state)) {
        const Lemming& next = states[edge.to].lemming;
        const bool turns = next.facing != from.lemming.facing;
        literals_.push_back(-visited(state, turned));
        Unless(edge);
        if (!(turns && turned) && graph_.CanArriveBy(state, edge)) {
          const bool turned_in_its_row = next.row == from.lemming.row && (turned || turns);
          onward.push_back(visited(edge.to, turned_in_its_row));
          literals_.push_back(onward.back());
        }
        EndClause();
      }
      literals_.insert(literals_.end(), onward.begin(), onward.end());
      EndClause();
    }
  }
}

void Formula::Unless(const StateGraph::Edge& edge) {
  for (const Demand demand : graph_.DemandsOf(edge)) {
    if (brick_variables_.try_emplace(demand.cell, variables_ + 1).second) ++variables_;
    literals_.push_back(-LiteralOf(demand));
  }
}

void Formula::EndClause() {
  attempt_.Work(kWorkPerClause);
  literals_.push_back(0);
  ++clauses_;
}

void Formula::Add(std::initializer_list<int> clause) {
  literals_.insert(literals_.end(), clause);
  EndClause();
}

int Formula::MoreThan(size_t bricks) {
  const auto cells = static_cast<int>(brick_variables_.size());
  while (counter_.size() <= bricks) {
    attempt_.Claim(2 * kBytesPerClause * cells);
    const int first = variables_ + 1;
    variables_ += cells + 1;
    Add({-first});
    int seen = 0;
    for (const auto& [cell, brick] : brick_variables_) {
      Add({-(first + seen), first + seen + 1});
      if (!counter_.empty()) literals_.push_back(-(counter_.back() + seen));
      Add({-brick, first + seen + 1});
      ++seen;
    }
    counter_.push_back(first);
  }
  return counter_[bricks] + cells;
}

std::string Formula::Dimacs() {
  const Level& level = attempt_.level();
  if (std::cmp_less(level.max_bricks(), brick_variables_.size())) Add({-MoreThan(level.max_bricks())});
  std::string text =
      fmt::format("c Satisfiable if {} bricks or fewer save every lemming.\n", level.max_bricks());
  for (const auto& [cell, variable] : brick_variables_)
    text += fmt::format("c brick {} {}\n", variable, BrickText(level, cell));
  text += fmt::format("p cnf {} {}\n", variables_, clauses_);
  for (const int literal : literals_) {
    attempt_.Work(kWorkPerClause);
    fmt::format_to(std::back_inserter(text), "{}{}", literal, literal == 0 ? '\n' : ' ');
  }
  return text;
}

}  // namespace gpeval::lemmings
