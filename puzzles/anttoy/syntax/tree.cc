#include "puzzles/anttoy/syntax/tree.h"

namespace gpeval::anttoy {

int64_t CountNodes(const Node& node) {
  int64_t count = node.kind == Syntax::kBlock ? 0 : 1;
  for (const Node& child : node.children) count += CountNodes(child);
  return count;
}

int64_t CountNodes(const ProgramSyntax& program) {
  int64_t count = CountNodes(program.global_functions);
  for (const StateSyntax& state : program.states)
    count += std::ssize(state.data) + CountNodes(state.functions);
  return count;
}

}  // namespace gpeval::anttoy
