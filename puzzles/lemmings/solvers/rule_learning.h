#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "puzzles/lemmings/solvers/decision_tree.h"
#include "puzzles/lemmings/solvers/move_rules.h"

namespace gpeval::lemmings {

// Each of 9 cells is open, an obstacle or a target. There is no lemming, or one on any cell and facing either
// way.
inline constexpr int64_t kNeighbourhoods = 19'683 * (1 + 9 * 2);

struct LearnedRules {
  // Whether a cell will hold a lemming facing left, and one facing right, from the 3 x 3 cells around it now.
  std::array<DecisionTree, 2> trees;
  int64_t games = 0;
  bool exact = false;  // on every neighbourhood
};

// Watches random games of one lemming, and fits the trees again after each that they get wrong. The true
// rules decide only when to stop: once the trees equal them, or else after very many games or when `proceed`
// says so.
LearnedRules LearnRules(uint64_t seed, const std::function<bool()>& proceed);

// Each path to a yes is a rule. The trees must be exact.
std::vector<MoveRule> RulesOf(const LearnedRules& learned);

std::string TreeText(const DecisionTree& tree);

}  // namespace gpeval::lemmings
