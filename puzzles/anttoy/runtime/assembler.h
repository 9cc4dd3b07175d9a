#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "puzzles/anttoy/runtime/program.h"
#include "puzzles/anttoy/syntax/tree.h"

namespace gpeval::anttoy {

// Jumps whose target is not yet known.
using Jumps = std::vector<size_t>;

// Appends code to one routine, and keeps track of how many values that code leaves on the stack.
class Assembler {
 public:
  explicit Assembler(Routine& routine) : routine_(routine) {}

  uint32_t here() const { return static_cast<uint32_t>(routine_.code.size()); }

  // `growth` is what the instruction adds to the stack; `origin` is blamed for its errors.
  void Emit(const Node& origin, int64_t growth, Op op, size_t operand = 0) {
    routine_.code.push_back({op, static_cast<uint32_t>(operand)});
    routine_.offsets.push_back(origin.offset);
    SetDepth(depth_ + growth);
  }

  void EmitJump(const Node& origin, int64_t growth, Op op, Jumps& jumps) {
    jumps.push_back(here());
    Emit(origin, growth, op);
  }

  // Makes them go to the next instruction.
  void Land(const Jumps& jumps) {
    for (const size_t jump : jumps) routine_.code[jump].operand = here();
  }

  // Code after an unconditional jump starts at the depth of the jumps that land there.
  int64_t depth() const { return depth_; }
  void SetDepth(int64_t depth) {
    depth_ = depth;
    if (depth > routine_.deepest_stack) routine_.deepest_stack = static_cast<uint32_t>(depth);
  }

 private:
  Routine& routine_;
  int64_t depth_ = 0;
};

}  // namespace gpeval::anttoy
