#pragma once

#include <optional>

#include "puzzles/anttoy/runtime/assembler.h"
#include "puzzles/anttoy/runtime/program.h"
#include "puzzles/anttoy/runtime/scope.h"
#include "puzzles/anttoy/syntax/tree.h"

namespace gpeval::anttoy {

class ExpressionCompiler {
 public:
  ExpressionCompiler(Program& program, const Scope& scope, Assembler& code)
      : program_(program), scope_(scope), code_(code) {}

  // Code that leaves the value on the stack. `destination` is the variable that the value is about to
  // replace.
  void Push(const Node& expression, std::optional<Variable> destination = std::nullopt);
  void PushConstant(const Node& origin, Value value);

  // Of a kIndex or kField.
  void PushKey(const Node& selector);

  // Code that takes one of `jumps` if the condition is `wanted`, and otherwise goes on.
  void Branch(const Node& condition, bool wanted, Jumps& jumps);

  void Load(const Node& origin, Variable variable);
  void Store(const Node& origin, Variable variable);
  void Clear(const Node& origin, Variable variable);

 private:
  std::optional<Value> ScalarConstant(const Node& expression);
  size_t AddConstant(Value value);
  void PushName(const Node& name);
  void PushLiteral(const Node& literal);
  void PushCall(const Node& call, std::optional<Variable> destination);

  // `then` if the condition holds, else `otherwise`.
  template <typename Then, typename Otherwise>
  void PushEither(const Node& condition, Then then, Otherwise otherwise);

  Program& program_;
  const Scope& scope_;
  Assembler& code_;
};

}  // namespace gpeval::anttoy
