#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "puzzles/anttoy/runtime/budget.h"
#include "puzzles/anttoy/runtime/value.h"

namespace gpeval::anttoy {

// All that a program can reach. The game's own functions know it as a Colony.
class Host {
 public:
  explicit Host(int64_t step_budget) : budget_(step_budget) {}
  virtual ~Host() = default;

  Budget& budget() { return budget_; }
  const Budget& budget() const { return budget_; }

  virtual void Log(std::string_view prefix, std::u16string_view message) = 0;

 private:
  Budget budget_;
};

// A built-in, or a function of the program.
struct Function {
  // It may move from its arguments. It pays for any work that is more than a step or grows with its input.
  using Native = Value (*)(Host& host, Value* arguments);

  std::string_view name;
  uint32_t arity = 0;
  Native native = nullptr;
  const Routine* routine = nullptr;
  uint32_t rank = 0;  // orders functions as dictionary keys; unique within a program
};

}  // namespace gpeval::anttoy
