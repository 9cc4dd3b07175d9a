#include "search/lexicase.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace gpeval {

void Lexicase::Survive(std::vector<Specimen>& population, size_t size) {
  if (population.size() > size) {
    const auto first_kept = population.end() - static_cast<std::ptrdiff_t>(size);
    const auto best = std::ranges::min_element(population, [&](const Specimen& a, const Specimen& b) {
      return objectives_.Precedes(a.fitness, b.fitness);
    });
    if (best < first_kept) std::iter_swap(best, first_kept);
    population.erase(population.begin(), first_kept);
  }
  std::ranges::stable_sort(population, {}, &Specimen::case_misses);
  population_ = &population;
  group_starts_.clear();
  for (uint32_t i = 0; i < population.size(); ++i) {
    if (i == 0 || population[i].case_misses != population[i - 1].case_misses) group_starts_.push_back(i);
  }
  group_starts_.push_back(static_cast<uint32_t>(population.size()));
  cases_.resize(population.empty() ? 0 : population.front().case_misses.size());
  std::iota(cases_.begin(), cases_.end(), 0);
}

size_t Lexicase::Pick(Random& random) {
  const std::vector<Specimen>& population = *population_;
  contenders_.resize(group_starts_.size() - 1);
  std::iota(contenders_.begin(), contenders_.end(), 0);
  for (size_t used = 0; contenders_.size() > 1; ++used) {
    std::swap(cases_[used], cases_[used + random.Below(cases_.size() - used)]);
    const auto miss = [&](uint32_t group) {
      return population[group_starts_[group]].case_misses[cases_[used]];
    };
    const int64_t least = miss(std::ranges::min(contenders_, {}, miss));
    std::erase_if(contenders_, [&](uint32_t group) { return miss(group) > least; });
  }
  const uint32_t group = contenders_.front();
  const auto member = [&] {
    return group_starts_[group] + random.Below(group_starts_[group + 1] - group_starts_[group]);
  };
  const size_t first = member();
  if (population[first].fitness[kSolved] == 0) return first;
  // Costs count only among solutions.
  const size_t second = member();
  return objectives_.Covers(population[second].fitness, population[first].fitness) ? second : first;
}

void RunLexicase(Workbench& bench, Breeding breeding) {
  Lexicase selection(bench.objectives());
  RunGenerations(bench, std::move(breeding), selection);
}

}  // namespace gpeval
