#pragma once

#include <span>
#include <vector>

#include "puzzles/lemmings/solvers/attempt.h"
#include "puzzles/lemmings/solvers/state_graph.h"
#include "puzzles/lemmings/solvers/unrolling.h"

namespace gpeval::lemmings {

// A run in which each cell holds a density of brick from 0 to 1, and a lemming is a mass that splits at every
// test: so much of it falls, so much walks, so much turns. With densities of 0 and 1 this is the game itself.
class RelaxedRun {
 public:
  explicit RelaxedRun(Attempt& attempt);

  // The only cells whose density matters.
  const std::vector<uint32_t>& cells() const { return cells_; }

  // The sum over lemmings of the logarithm of the mass that arrives, and its gradient; both vectors are by
  // cell. The mass itself shrinks exponentially with the route, and would leave no slope to follow. Minus
  // infinity if some lemming has none.
  double Evaluate(std::span<const double> densities, std::span<double> gradient);

 private:
  Attempt& attempt_;
  const StateGraph graph_;
  Unrolling unrolling_;
  std::vector<uint32_t> cells_;
  std::vector<double> shares_;  // by edge
  std::vector<double> share_slopes_;
  std::vector<double> arriving_;  // by node: the part of a mass there that will arrive
  std::vector<double> arriving_slopes_;
};

}  // namespace gpeval::lemmings
