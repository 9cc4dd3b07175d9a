#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string_view>
#include <vector>

#include "puzzles/anttoy/runtime/function.h"
#include "puzzles/anttoy/syntax/tree.h"

namespace gpeval::anttoy {

// Functions by name. Trees rather than hashes, which a hostile program could make collide.
using Library = std::map<std::string_view, const Function*>;

struct Variable {
  bool is_data;
  uint32_t index;

  bool operator==(const Variable&) const = default;
};

// What names mean at one point of the global functions or of a state. Declaring throws LoadError if the name
// is taken.
class Scope {
 public:
  // `globals` is null for the global functions themselves.
  Scope(const Library& built_ins, const Scope* globals) : built_ins_(built_ins), globals_(globals) {}

  std::optional<Variable> FindVariable(std::string_view name) const;

  // Null if there is none, or a variable hides it.
  const Function* FindFunction(std::string_view name) const;
  const Function* FindOwnFunction(std::string_view name) const;

  void DeclareData(const Node& name);
  void DeclareParameter(const Node& name);

  // The variable that `set` or `for` names; a new local if it is unknown.
  Variable Assign(const Node& name);

  // A local that no name reaches, for what a loop or a select evaluates once.
  Variable DeclareHidden() { return {false, locals_.back().count++}; }

  // Declares a function, and starts its locals. Leaving returns how many it has.
  void EnterFunction(const Node& definition, const Function& function);
  uint32_t LeaveFunction();

 private:
  using Indexes = std::map<std::string_view, uint32_t>;

  struct Locals {
    Indexes named;
    uint32_t count = 0;
  };

  const Library& built_ins_;
  const Scope* globals_;
  Library functions_;
  Indexes data_;
  std::vector<Locals> locals_;  // of each enclosing function, the current one last
};

}  // namespace gpeval::anttoy
