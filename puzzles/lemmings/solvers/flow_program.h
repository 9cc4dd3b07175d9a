#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "puzzles/lemmings/solvers/attempt.h"

namespace gpeval::lemmings {

// A level as a mixed 0-1 program that minimises bricks. Each lemming is a unit of flow from its start to a
// target.
//
// A move is the product of being in a state and of that state's bricks. It is at most each factor, and since
// the moves out of a state add up to the flow into it, it cannot be less than the product either. Frames need
// no variables: a lemming that arrives repeats no state, so one row can bound the length of its route.
struct FlowProgram {
  struct Term {
    int row;
    int factor;
  };

  // From 0 to 1. Bricks are whole and cost 1; flows then come out whole by themselves.
  struct Column {
    std::optional<uint32_t> brick;
    std::vector<Term> terms;
  };

  struct Row {
    bool exact;  // otherwise at most
    int bound;
  };

  explicit FlowProgram(Attempt& attempt);

  // In the free format. The column of a brick is called brick_ROW_COLUMN.
  std::string Mps(const Level& level) const;

  std::vector<Column> columns;
  std::vector<Row> rows;
};

}  // namespace gpeval::lemmings
