#include "puzzles/lemmings/solvers/solve.h"

#include <algorithm>

#include "base/status.h"
#include "base/strings.h"
#include "puzzles/lemmings/solvers/methods.h"

namespace gpeval::lemmings {
namespace {

struct Method {
  std::string_view name;
  void (*run)(Attempt&);
  bool finds_all;
  bool exports;
};

#ifdef GPEVAL_SOLVERS
#define IF_BUILT(method) method
#else
#define IF_BUILT(method) nullptr
#endif

constexpr Method kMethods[] = {{"search", SolveBySearch, true, false},
                               {"sat", IF_BUILT(SolveBySat), true, true},
                               {"milp", IF_BUILT(SolveByMilp), false, true},
                               {"gradient", SolveByGradient, false, false},
                               {"learned", IF_BUILT(SolveByLearnedRules), true, true}};

#undef IF_BUILT

}  // namespace

absl::StatusOr<SolverResult> SolveLevel(const Level& level, const SolverSettings& settings) {
  const Method* method =
      settings.method.empty() ? kMethods : std::ranges::find(kMethods, settings.method, &Method::name);
  if (method == std::end(kMethods)) {
    return Invalid("lemmings has no method {}; there are search, sat, milp, gradient and learned",
                   Quoted(settings.method));
  }
  if (method->run == nullptr)
    return Invalid("{} needs the solver libraries, and this gpeval was built with GPEVAL_SOLVERS=OFF",
                   method->name);
  if (settings.all && !method->finds_all)
    return Invalid("{} finds one solution; --all is for search, sat and learned", method->name);
  if (settings.export_model && !method->exports)
    return Invalid("{} has no model to write; --export is for sat, milp and learned", method->name);
  return Attempt(level, settings).Run(method->run);
}

}  // namespace gpeval::lemmings
