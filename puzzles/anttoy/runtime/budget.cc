#include "puzzles/anttoy/runtime/budget.h"

#include <fmt/core.h>

#include "base/strings.h"

namespace gpeval::anttoy {

void Fail(std::string cause) { throw RunError{std::move(cause)}; }
void FailBudget(std::string cause) { throw RunError{std::move(cause), true}; }

void Budget::FailSteps() const {
  const bool think = allowance_ == kMaxStepsPerThink;
  FailBudget(fmt::format("over the budget of {} a {}",
                         Count(think ? kMaxStepsPerThink : world_steps_, "step"), think ? "think" : "world"));
}

void Budget::FailMemory() {
  FailBudget(fmt::format("over the budget of {} MiB of memory", kMaxMemoryBytes >> 20));
}

}  // namespace gpeval::anttoy
