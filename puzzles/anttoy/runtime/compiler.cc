#include "puzzles/anttoy/runtime/compiler.h"

#include <algorithm>
#include <span>

#include "base/strings.h"
#include "puzzles/anttoy/runtime/assembler.h"
#include "puzzles/anttoy/runtime/expression_compiler.h"
#include "puzzles/anttoy/syntax/source.h"

namespace gpeval::anttoy {
namespace {

// The global functions, or a state's.
struct Unit {
  Program& program;
  Scope scope;
  const State* state;
  uint32_t first_rank;
};

struct Loop {
  std::string_view label;
  Loop* enclosing;
  const Assembler* code;  // of its function
  int64_t depth;          // of the stack within its body
  Jumps breaks;
  Jumps continues;
};

class FunctionCompiler {
 public:
  FunctionCompiler(Unit& unit, Loop* enclosing_loop)
      : unit_(unit),
        routine_(unit.program.routines.emplace_back()),
        code_(routine_),
        values_(unit.program, unit.scope, code_),
        loop_(enclosing_loop) {}

  void Compile(const Node& definition) {
    const std::span<const Node> parameters =
        std::span(definition.children).first(definition.children.size() - 1);
    routine_.name = definition.text;
    routine_.state = unit_.state;
    routine_.function = {.name = routine_.name,
                         .arity = static_cast<uint32_t>(parameters.size()),
                         .routine = &routine_,
                         .rank = static_cast<uint32_t>(unit_.first_rank + unit_.program.routines.size())};
    unit_.scope.EnterFunction(definition, routine_.function);
    for (const Node& parameter : parameters) unit_.scope.DeclareParameter(parameter);
    Statement(definition.children.back());
    code_.Emit(definition, 0, Op::kFallOff);
    routine_.locals = unit_.scope.LeaveFunction();
  }

 private:
  void Statement(const Node& statement) {
    switch (statement.kind) {
      case Syntax::kFunction:
        return FunctionCompiler(unit_, loop_).Compile(statement);
      case Syntax::kDo:
        values_.Push(statement.children[0]);
        return code_.Emit(statement, -1, Op::kPop, 1);
      case Syntax::kReturn:
        values_.Push(statement.children[0]);
        return code_.Emit(statement, -1, Op::kReturn);
      case Syntax::kJump:
        return Jump(statement);
      case Syntax::kSet:
        return Set(statement);
      case Syntax::kIf:
        return If(statement);
      case Syntax::kWhile:
        return While(statement);
      case Syntax::kForIn:
        return ForIn(statement);
      case Syntax::kForUp:
      case Syntax::kForDown:
        return ForCounting(statement);
      case Syntax::kSelect:
        return Select(statement);
      default:
        for (const Node& child : statement.children) Statement(child);
    }
  }

  Variable StoreHidden(const Node& origin) {
    const Variable hidden = unit_.scope.DeclareHidden();
    values_.Store(origin, hidden);
    return hidden;
  }

  Variable EvaluateOnce(const Node& expression) {
    values_.Push(expression);
    return StoreHidden(expression);
  }

  void Set(const Node& set) {
    const Node* name = &set.children[0];
    std::vector<const Node*> selectors;
    for (; name->kind != Syntax::kName; name = &name->children[0]) selectors.push_back(name);
    if (selectors.empty()) {
      const Variable variable = unit_.scope.Assign(*name);
      values_.Push(set.children[1], variable);
      return values_.Store(set, variable);
    }
    values_.Push(*name);
    const Variable variable = unit_.scope.Assign(*name);
    for (size_t i = selectors.size(); i-- > 0;) {
      values_.PushKey(*selectors[i]);
      if (i > 0) code_.Emit(*selectors[i], 1, Op::kDescend);
    }
    values_.Push(set.children[1]);
    values_.Clear(set, variable);
    code_.Emit(*selectors[0], -2 * std::ssize(selectors), Op::kRebuild, selectors.size());
    values_.Store(set, variable);
  }

  void If(const Node& statement) {
    Jumps done;
    std::span<const Node> parts = statement.children;
    for (; parts.size() >= 2; parts = parts.subspan(2)) {
      Jumps failed;
      values_.Branch(parts[0], false, failed);
      Statement(parts[1]);
      if (parts.size() > 2) code_.EmitJump(statement, 0, Op::kJump, done);
      code_.Land(failed);
    }
    if (!parts.empty()) Statement(parts[0]);
    code_.Land(done);
  }

  Loop* FindLoop(std::string_view label) const {
    Loop* loop = loop_;
    while (loop != nullptr && !label.empty() && loop->label != label) loop = loop->enclosing;
    return loop;
  }

  void Jump(const Node& jump) {
    const std::string_view label = jump.children.empty() ? std::string_view() : jump.children[0].text;
    Loop* loop = FindLoop(label);
    if (loop == nullptr) {
      throw LoadError{jump.offset, label.empty() ? Quoted(jump.text) + " is outside any loop"
                                                 : "no enclosing loop is called " + Quoted(label)};
    }
    if (loop->code != &code_) return code_.Emit(jump, 0, Op::kJumpOut);
    const int64_t depth = code_.depth();
    if (depth > loop->depth) code_.Emit(jump, loop->depth - depth, Op::kPop, depth - loop->depth);
    code_.EmitJump(jump, 0, Op::kJump, jump.text == "break" ? loop->breaks : loop->continues);
    code_.SetDepth(depth);
  }

  // The body, then `advance`, then back to `start`. `exits` land after the loop.
  template <typename Advance>
  void Repeat(const Node& statement, uint32_t start, Jumps exits, Advance advance) {
    if (!statement.text.empty() && FindLoop(statement.text) != nullptr)
      throw LoadError{statement.offset, "an enclosing loop is already called " + Quoted(statement.text)};
    Loop loop{statement.text, loop_, &code_, code_.depth(), std::move(exits)};
    loop_ = &loop;
    Statement(statement.children.back());
    loop_ = loop.enclosing;
    code_.Land(loop.continues);
    advance();
    code_.Emit(statement, 0, Op::kJump, start);
    code_.Land(loop.breaks);
  }

  void While(const Node& statement) {
    const uint32_t start = code_.here();
    Jumps exits;
    values_.Branch(statement.children[0], false, exits);
    Repeat(statement, start, std::move(exits), [] {});
  }

  void ForIn(const Node& statement) {
    const Variable variable = unit_.scope.Assign(statement.children[0]);
    values_.Push(statement.children[1]);
    values_.PushConstant(statement, Value(0.0));
    const uint32_t start = code_.here();
    Jumps exits;
    code_.EmitJump(statement.children[1], 1, Op::kNextItem, exits);
    values_.Store(statement, variable);
    Repeat(statement, start, std::move(exits), [] {});
    code_.Emit(statement, -2, Op::kPop, 2);
  }

  void ForCounting(const Node& statement) {
    const bool upward = statement.kind == Syntax::kForUp;
    const std::vector<Node>& parts = statement.children;
    const Variable variable = unit_.scope.Assign(parts[0]);
    const Variable counter = EvaluateOnce(parts[1]);
    const Variable last = EvaluateOnce(parts[2]);
    if (parts[3].is_expression()) {
      values_.Push(parts[3]);
    } else {
      values_.PushConstant(statement, Value(upward ? 1.0 : -1.0));
    }
    const Variable step = StoreHidden(statement);
    const uint32_t start = code_.here();
    values_.Load(statement, counter);
    values_.Store(statement, variable);
    Jumps exits;
    JumpUnless(statement, counter, upward ? Op::kLessOrEqual : Op::kGreaterOrEqual, last, exits);
    Repeat(statement, start, std::move(exits), [&] {
      values_.Load(statement, counter);
      values_.Load(statement, step);
      code_.Emit(statement, -1, Op::kAdd);
      values_.Store(statement, counter);
    });
  }

  void JumpUnless(const Node& origin, Variable left, Op comparison, Variable right, Jumps& jumps) {
    values_.Load(origin, left);
    JumpUnless(origin, comparison, right, jumps);
  }

  // The left operand is on the stack.
  void JumpUnless(const Node& origin, Op comparison, Variable right, Jumps& jumps) {
    values_.Load(origin, right);
    code_.Emit(origin, -1, comparison);
    code_.EmitJump(origin, -1, Op::kJumpIfFalse, jumps);
  }

  void TestCase(const Node& option, Variable subject, Jumps& failed) {
    if (option.text == "from") {
      const Variable high = EvaluateOnce(option.children[0]);
      values_.Push(option.children[1]);
      JumpUnless(option, Op::kLessOrEqual, subject, failed);
      JumpUnless(option, high, Op::kGreaterOrEqual, subject, failed);
    } else if (option.text != "else") {
      values_.Push(option.children[0]);
      const Op comparison = option.text == "above"   ? Op::kLessOrEqual
                            : option.text == "below" ? Op::kGreaterOrEqual
                                                     : Op::kEqual;
      JumpUnless(option, comparison, subject, failed);
    }
  }

  void Select(const Node& select) {
    const Variable subject = EvaluateOnce(select.children[0]);
    Jumps failed;
    Jumps done;
    for (const Node& option : std::span(select.children).subspan(1)) {
      // The block before this case ends here.
      Jumps falling_through;
      if (&option != &select.children[1])
        code_.EmitJump(option, 0, Op::kJump, option.kind == Syntax::kAlsoCase ? falling_through : done);
      code_.Land(std::exchange(failed, {}));
      TestCase(option, subject, failed);
      code_.Land(falling_through);
      Statement(option.children.back());
    }
    code_.Land(failed);
    code_.Land(done);
  }

  Unit& unit_;
  Routine& routine_;
  Assembler code_;
  ExpressionCompiler values_;
  Loop* loop_;
};

void CompileFunctions(const Node& functions, Unit& unit) {
  for (const Node& function : functions.children) FunctionCompiler(unit, nullptr).Compile(function);
}

void CompileState(const StateSyntax& syntax, const Library& library, const Unit& globals) {
  Program& program = globals.program;
  State& state = program.states.emplace_back();
  state.name = Value::FromUtf8(syntax.name, program.constants_budget);
  state.index = program.states.size() - 1;
  state.data_size = syntax.data.size();
  program.states_by_name.emplace(state.name.string(), &state);
  Unit unit{program, Scope(library, &globals.scope), &state, globals.first_rank};
  for (const Node& name : syntax.data) unit.scope.DeclareData(name);
  CompileFunctions(syntax.functions, unit);
  const Function* update = unit.scope.FindOwnFunction("Update");
  if (update == nullptr || update->arity != 1)
    throw LoadError{syntax.offset, "its Functions must define Update with one parameter"};
  state.update = update->routine;
}

}  // namespace

std::unique_ptr<Program> Compile(const ProgramSyntax& syntax, const Library& library) {
  auto program = std::make_unique<Program>();
  program->size = CountNodes(syntax);
  Unit globals{*program, Scope(library, nullptr), nullptr, static_cast<uint32_t>(library.size())};
  WithinPart(kGlobalPart, [&] { CompileFunctions(syntax.global_functions, globals); });
  for (const StateSyntax& state : syntax.states) {
    WithinPart(PartName(state.name), [&] { CompileState(state, library, globals); });
    if (state.name == syntax.initial_state) program->initial_state = &program->states.back();
  }
  if (program->initial_state == nullptr)
    throw LoadError{syntax.initial_state_offset, "no state is called " + Quoted(syntax.initial_state)};
  return program;
}

}  // namespace gpeval::anttoy
