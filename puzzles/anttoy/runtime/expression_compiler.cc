#include "puzzles/anttoy/runtime/expression_compiler.h"

#include <algorithm>
#include <span>
#include <utility>

#include "base/strings.h"
#include "puzzles/anttoy/runtime/collection.h"
#include "puzzles/anttoy/runtime/number_text.h"
#include "puzzles/anttoy/syntax/source.h"

namespace gpeval::anttoy {
namespace {

// A small literal of constants, such as a table of moves, is made once and not at every use.
constexpr size_t kMostFoldedItems = 32;

Op BinaryOp(std::string_view symbol) {
  constexpr std::pair<std::string_view, Op> kOps[] = {
      {"+", Op::kAdd},   {"-", Op::kSubtract},     {"*", Op::kMultiply}, {"/", Op::kDivide},
      {"%", Op::kCross}, {"^", Op::kPower},        {"=", Op::kEqual},    {"<>", Op::kUnequal},
      {"<", Op::kLess},  {"<=", Op::kLessOrEqual}, {">", Op::kGreater},  {">=", Op::kGreaterOrEqual}};
  return std::ranges::find(kOps, symbol, [](const auto& entry) { return entry.first; })->second;
}

}  // namespace

void ExpressionCompiler::Load(const Node& origin, Variable variable) {
  code_.Emit(origin, 1, variable.is_data ? Op::kLoadData : Op::kLoadLocal, variable.index);
}

void ExpressionCompiler::Store(const Node& origin, Variable variable) {
  code_.Emit(origin, -1, variable.is_data ? Op::kStoreData : Op::kStoreLocal, variable.index);
}

void ExpressionCompiler::Clear(const Node& origin, Variable variable) {
  code_.Emit(origin, 0, variable.is_data ? Op::kClearData : Op::kClearLocal, variable.index);
}

size_t ExpressionCompiler::AddConstant(Value value) {
  program_.constants.push_back(std::move(value));
  return program_.constants.size() - 1;
}

void ExpressionCompiler::PushConstant(const Node& origin, Value value) {
  code_.Emit(origin, 1, Op::kConstant, AddConstant(std::move(value)));
}

std::optional<Value> ExpressionCompiler::ScalarConstant(const Node& expression) {
  if (expression.kind == Syntax::kNumber) return Value(NumberOfToken(expression.text));
  if (expression.kind == Syntax::kString) return Value::FromUtf8(expression.text, program_.constants_budget);
  if (expression.kind == Syntax::kUnary && expression.text == "-" &&
      expression.children[0].kind == Syntax::kNumber)
    return Value(-NumberOfToken(expression.children[0].text));
  const Function* function =
      expression.kind == Syntax::kName ? scope_.FindFunction(expression.text) : nullptr;
  return function != nullptr ? std::optional(Value(*function)) : std::nullopt;
}

template <typename Then, typename Otherwise>
void ExpressionCompiler::PushEither(const Node& condition, Then then, Otherwise otherwise) {
  Jumps failed;
  Jumps done;
  Branch(condition, false, failed);
  then();
  code_.EmitJump(condition, -1, Op::kJump, done);
  code_.Land(failed);
  otherwise();
  code_.Land(done);
}

void ExpressionCompiler::Push(const Node& expression, std::optional<Variable> destination) {
  if (std::optional<Value> constant = ScalarConstant(expression))
    return PushConstant(expression, *std::move(constant));
  const std::vector<Node>& parts = expression.children;
  if (expression.is_and_or()) {
    return PushEither(
        expression, [&] { PushConstant(expression, Value(1.0)); },
        [&] { PushConstant(expression, Value(0.0)); });
  }
  switch (expression.kind) {
    case Syntax::kName:
      return PushName(expression);
    case Syntax::kCall:
      return PushCall(expression, destination);
    case Syntax::kIndex:
    case Syntax::kField:
      Push(parts[0]);
      PushKey(expression);
      return code_.Emit(expression, -1, Op::kIndex);
    case Syntax::kUnary:
      Push(parts[0]);
      return code_.Emit(expression, 0, expression.text == "-" ? Op::kNegate : Op::kNot);
    case Syntax::kBinary:
      Push(parts[0]);
      Push(parts[1]);
      return code_.Emit(expression, -1, BinaryOp(expression.text));
    case Syntax::kChoice:
      return PushEither(
          parts[0], [&] { Push(parts[1]); }, [&] { Push(parts[2]); });
    default:
      return PushLiteral(expression);
  }
}

void ExpressionCompiler::PushKey(const Node& selector) {
  if (selector.kind == Syntax::kIndex) return Push(selector.children[1]);
  PushConstant(selector, Value::FromUtf8(selector.text, program_.constants_budget));
}

void ExpressionCompiler::PushName(const Node& name) {
  const std::optional<Variable> variable = scope_.FindVariable(name.text);
  if (!variable) throw LoadError{name.offset, Quoted(name.text) + " is not known here"};
  Load(name, *variable);
}

void ExpressionCompiler::PushLiteral(const Node& literal) {
  const bool is_array = literal.kind == Syntax::kArray;
  const std::vector<Node>& items = literal.children;
  std::vector<Value> constants;
  while (constants.size() < std::min(items.size(), kMostFoldedItems)) {
    std::optional<Value> constant = ScalarConstant(items[constants.size()]);
    if (!constant) break;
    constants.push_back(*std::move(constant));
  }
  if (constants.size() == items.size()) {
    program_.constants_budget.Renew();
    return PushConstant(literal, MakeCollection(is_array ? Type::kArray : Type::kDictionary, constants,
                                                program_.constants_budget));
  }
  for (const Node& item : items) Push(item);
  code_.Emit(literal, 1 - std::ssize(items), is_array ? Op::kMakeArray : Op::kMakeDictionary, items.size());
}

void ExpressionCompiler::PushCall(const Node& call, std::optional<Variable> destination) {
  const Node& callee = call.children[0];
  const std::span<const Node> arguments = std::span(call.children).subspan(1);
  const Function* known = callee.kind == Syntax::kName ? scope_.FindFunction(callee.text) : nullptr;
  if (known == nullptr || known->arity != arguments.size()) {
    Push(callee);
    code_.Emit(call, 0, Op::kCheckCall, arguments.size());
    for (const Node& argument : arguments) Push(argument);
    return code_.Emit(call, -std::ssize(arguments), Op::kCallValue, arguments.size());
  }
  for (const Node& argument : arguments) Push(argument);
  // A built-in reads no variable, so `set a to PushBack(a, x)` may hand it the only reference to the array.
  const bool updates_destination = destination && known->native != nullptr && !arguments.empty() &&
                                   arguments[0].kind == Syntax::kName &&
                                   scope_.FindVariable(arguments[0].text) == destination;
  if (updates_destination) Clear(call, *destination);
  code_.Emit(call, 1 - std::ssize(arguments), Op::kCall, AddConstant(Value(*known)));
}

void ExpressionCompiler::Branch(const Node& condition, bool wanted, Jumps& jumps) {
  if (condition.is_not()) return Branch(condition.children[0], !wanted, jumps);
  if (!condition.is_and_or()) {
    Push(condition);
    return code_.EmitJump(condition, -1, wanted ? Op::kJumpIfTrue : Op::kJumpIfFalse, jumps);
  }
  const bool decisive = condition.text == "|";
  Jumps decided;
  Branch(condition.children[0], decisive, decisive == wanted ? jumps : decided);
  Branch(condition.children[1], wanted, jumps);
  code_.Land(decided);
}

}  // namespace gpeval::anttoy
