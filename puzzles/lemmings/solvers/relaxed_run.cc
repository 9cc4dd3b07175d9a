#include "puzzles/lemmings/solvers/relaxed_run.h"

#include <algorithm>
#include <cmath>

namespace gpeval::lemmings {
namespace {

constexpr size_t kBytesPerRelaxedArc = 48;

}  // namespace

RelaxedRun::RelaxedRun(Attempt& attempt)
    : attempt_(attempt),
      graph_(attempt, WrittenRules(), attempt.level().lemmings()),
      unrolling_(attempt, graph_, kBytesPerRelaxedArc),
      shares_(graph_.edges().size()) {
  std::erase_if(unrolling_.arcs, [](const Unrolling::Arc& arc) { return arc.to == Unrolling::kLost; });
  std::vector<bool> matters(attempt.level().cells());
  for (const Unrolling::Arc& arc : unrolling_.arcs) {
    for (const Demand demand : graph_.DemandsOf(graph_.edges()[arc.edge])) matters[demand.cell] = true;
  }
  for (uint32_t cell = 0; cell < matters.size(); ++cell) {
    if (matters[cell]) cells_.push_back(cell);
  }
}

double RelaxedRun::Evaluate(std::span<const double> densities, std::span<double> gradient) {
  attempt_.Work(unrolling_.arcs.size() + shares_.size());
  if (unrolling_.hopeless) return -INFINITY;
  const auto factor = [&](Demand demand) {
    return demand.brick ? densities[demand.cell] : 1 - densities[demand.cell];
  };
  for (size_t edge = 0; edge < shares_.size(); ++edge) {
    shares_[edge] = 1;
    for (const Demand demand : graph_.DemandsOf(graph_.edges()[edge])) shares_[edge] *= factor(demand);
  }
  // From the last frame back, which serves all lemmings in one pass.
  arriving_.assign(unrolling_.first_final_node, 0);
  arriving_.resize(unrolling_.nodes, 1);
  for (auto arc = unrolling_.arcs.rbegin(); arc != unrolling_.arcs.rend(); ++arc)
    arriving_[arc->from] += shares_[arc->edge] * arriving_[arc->to];

  // The same steps in reverse give the slopes.
  double value = 0;
  arriving_slopes_.assign(unrolling_.nodes, 0);
  for (size_t start = 0; start < graph_.starts(); ++start) {
    if (!std::isnormal(arriving_[start])) return -INFINITY;
    value += std::log(arriving_[start]);
    arriving_slopes_[start] = 1 / arriving_[start];
  }
  share_slopes_.assign(shares_.size(), 0);
  for (const Unrolling::Arc& arc : unrolling_.arcs) {
    arriving_slopes_[arc.to] += arriving_slopes_[arc.from] * shares_[arc.edge];
    share_slopes_[arc.edge] += arriving_slopes_[arc.from] * arriving_[arc.to];
  }
  for (const uint32_t cell : cells_) gradient[cell] = 0;
  for (size_t edge = 0; edge < shares_.size(); ++edge) {
    const std::span<const Demand> demands = graph_.DemandsOf(graph_.edges()[edge]);
    for (const Demand demand : demands) {
      double slope = demand.brick ? share_slopes_[edge] : -share_slopes_[edge];
      for (const Demand other : demands) slope *= other == demand ? 1 : factor(other);
      gradient[demand.cell] += slope;
    }
  }
  return value;
}

}  // namespace gpeval::lemmings
