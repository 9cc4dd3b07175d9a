#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <map>
#include <string>
#include <vector>

#include "puzzles/lemmings/solvers/attempt.h"
#include "puzzles/lemmings/solvers/state_graph.h"

namespace gpeval::lemmings {

// Clauses that some bricks satisfy exactly if they save all lemmings. There is a variable for each cell that
// may get a brick, and one for each node of the unrolled graph. Lemmings can share those, since a clause only
// ever says where one must be next.
class Formula {
 public:
  Formula(Attempt& attempt, const StateGraph& graph);

  // Redundant clauses on which states are ever visited, so that a dead end is learned once and not for each
  // frame. They draw on the written rules, by which a second turn in one row is a trap. Call it before
  // MoreThan.
  void AddTimelessRoutes();

  int variables() const { return variables_; }
  size_t clauses() const { return clauses_; }

  // As in DIMACS: each clause ends with 0.
  const std::vector<int>& literals() const { return literals_; }

  // By cell.
  const std::map<uint32_t, int>& brick_variables() const { return brick_variables_; }

  int LiteralOf(Demand demand) const { return (demand.brick ? 1 : -1) * brick_variables_.at(demand.cell); }

  // A variable that is true if there are more than so many bricks. It adds clauses the first time.
  int MoreThan(size_t bricks);

  // With the level's limit on bricks.
  std::string Dimacs();

 private:
  void Add(std::initializer_list<int> clause);

  // Lets the open clause hold if the bricks rule out that edge.
  void Unless(const StateGraph::Edge& edge);
  void EndClause();

  Attempt& attempt_;
  const StateGraph& graph_;
  int variables_ = 0;
  size_t clauses_ = 0;
  std::vector<int> literals_;
  std::map<uint32_t, int> brick_variables_;
  // A sequential counter: counter_[k] + i is true if the first i cells have more than k bricks.
  std::vector<int> counter_;
};

}  // namespace gpeval::lemmings
