#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace gpeval::anttoy {

// How deep brackets, blocks and chains of operators may go. It bounds every recursion over a tree.
inline constexpr int kMaxSyntaxNesting = 500;

// The comments give a node's text, then its children.
enum class Syntax : uint8_t {
  kNumber,      // as spelled
  kString,      // the contents
  kName,        // the name
  kArray,       // -; items
  kDictionary,  // -; key, value, key, value, ...
  kCall,        // -; function, arguments
  kIndex,       // -; collection, key
  kField,       // the key; collection
  kUnary,       // the operator; operand
  kBinary,      // the operator; left, right
  kChoice,      // -; condition, then, else

  kFunction,  // the name; parameters as kName, block
  kDo,        // -; expression
  kReturn,    // -; expression
  kJump,      // "break" or "continue"; perhaps the label as kName
  kSet,       // -; a kName under any kIndex and kField, value
  kIf,        // -; condition, block, condition, block, ..., perhaps the else block
  kWhile,     // the label; condition, block
  kForIn,     // the label; kName, collection, block
  kForUp,     // the label; kName, first, last, perhaps the step, block
  kForDown,   // likewise
  kSelect,    // -; subject, cases

  kCase,      // "", "above", "below", "from" or "else"; its 0 to 2 expressions, block
  kAlsoCase,  // likewise
  kBlock,     // -; statements
};

struct Node {
  Syntax kind = Syntax::kBlock;
  uint16_t height = 1;  // as parsed
  uint32_t offset = 0;  // in the program file
  std::string text;
  std::vector<Node> children;

  bool is_expression() const { return kind <= Syntax::kChoice; }
  bool is_and_or() const { return kind == Syntax::kBinary && (text == "&" || text == "|"); }
  bool is_not() const { return kind == Syntax::kUnary && text == "!"; }
};

struct StateSyntax {
  std::string name;
  uint32_t offset = 0;
  std::vector<Node> data;  // kName
  Node functions;          // a block of kFunction
};

struct ProgramSyntax {
  std::string initial_state;
  uint32_t initial_state_offset = 0;
  Node global_functions;
  std::vector<StateSyntax> states;
};

// The size column: Data names, and all nodes but blocks.
int64_t CountNodes(const Node& node);
int64_t CountNodes(const ProgramSyntax& program);

}  // namespace gpeval::anttoy
