#include "puzzles/lemmings/solvers/decision_tree.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

namespace gpeval::lemmings {
namespace {

// Of samples, by their answer.
using Votes = std::array<double, 2>;

double Impurity(const Votes& votes) { return votes[0] * votes[1] / (votes[0] + votes[1]); }

int BestFeature(std::span<const DecisionTree::Sample> samples, const Votes& all) {
  std::array<Votes, 64> with{};
  for (const DecisionTree::Sample& sample : samples) {
    for (uint64_t rest = sample.features; rest != 0; rest &= rest - 1)
      ++with[std::countr_zero(rest)][sample.answer];
  }
  int best = 0;
  double least = INFINITY;
  for (int feature = 0; feature < std::ssize(with); ++feature) {
    const Votes without = {all[0] - with[feature][0], all[1] - with[feature][1]};
    if (with[feature] == Votes{} || without == Votes{}) continue;
    if (const double impurity = Impurity(with[feature]) + Impurity(without); impurity < least) {
      least = impurity;
      best = feature;
    }
  }
  return best;
}

}  // namespace

DecisionTree::DecisionTree(std::vector<Sample> samples) { Grow(samples); }

size_t DecisionTree::Grow(std::span<Sample> samples) {
  Votes votes{};
  for (const Sample& sample : samples) ++votes[sample.answer];
  const size_t node = nodes_.size();
  nodes_.push_back({.answer = votes[1] > 0});
  if (votes[0] == 0 || votes[1] == 0) return node;
  const int feature = BestFeature(samples, votes);
  const auto middle = std::partition(samples.begin(), samples.end(), [&](const Sample& sample) {
    return (sample.features >> feature & 1) == 0;
  });
  const size_t no = Grow({samples.begin(), middle});
  const size_t yes = Grow({middle, samples.end()});
  nodes_[node] = {.feature = feature, .children = {no, yes}};
  return node;
}

bool DecisionTree::Answer(uint64_t features) const {
  const Node* node = nodes_.data();
  while (node->feature != kLeaf) node = &nodes_[node->children[features >> node->feature & 1]];
  return node->answer;
}

void DecisionTree::CollectPaths(size_t node, Path path, std::vector<Path>& paths) const {
  const auto& [feature, answer, children] = nodes_[node];
  if (feature == kLeaf) {
    if (answer) paths.push_back(path);
    return;
  }
  const uint64_t bit = uint64_t{1} << feature;
  CollectPaths(children[0], {path.tested | bit, path.set}, paths);
  CollectPaths(children[1], {path.tested | bit, path.set | bit}, paths);
}

std::vector<DecisionTree::Path> DecisionTree::PathsToYes() const {
  std::vector<Path> paths;
  CollectPaths(0, {}, paths);
  return paths;
}

std::string DecisionTree::TextFrom(size_t node, const std::string& indent,
                                   const std::function<std::string(int)>& question) const {
  const auto& [feature, answer, children] = nodes_[node];
  if (feature == kLeaf) return answer ? "YES\n" : "NO\n";
  const std::string deeper = indent + "  ";
  return fmt::format("{0}?\n{1}yes: {2}{1}no: {3}", question(feature), deeper,
                     TextFrom(children[1], deeper, question), TextFrom(children[0], deeper, question));
}

std::string DecisionTree::Text(const std::function<std::string(int)>& question) const {
  return TextFrom(0, "", question);
}

}  // namespace gpeval::lemmings
