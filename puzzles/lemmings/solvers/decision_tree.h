#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

namespace gpeval::lemmings {

// A yes-or-no answer from up to 64 yes-or-no features.
class DecisionTree {
 public:
  struct Sample {
    uint64_t features;
    bool answer;
  };

  // The features that a way from the root has tested, and which of them were set.
  struct Path {
    uint64_t tested = 0;
    uint64_t set = 0;
  };

  // Splits by Gini impurity until every sample is answered rightly. Equal features must have equal answers.
  explicit DecisionTree(std::vector<Sample> samples = {});

  bool Answer(uint64_t features) const;
  size_t nodes() const { return nodes_.size(); }
  std::vector<Path> PathsToYes() const;

  // As nested, indented questions.
  std::string Text(const std::function<std::string(int feature)>& question) const;

 private:
  static constexpr int kLeaf = -1;

  struct Node {
    int feature = kLeaf;
    bool answer = false;
    size_t children[2] = {};  // for no and yes
  };

  size_t Grow(std::span<Sample> samples);
  void CollectPaths(size_t node, Path path, std::vector<Path>& paths) const;
  std::string TextFrom(size_t node, const std::string& indent,
                       const std::function<std::string(int)>& question) const;

  std::vector<Node> nodes_;
};

}  // namespace gpeval::lemmings
