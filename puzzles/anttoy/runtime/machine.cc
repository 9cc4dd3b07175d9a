#include "puzzles/anttoy/runtime/machine.h"

#include <fmt/core.h>

#include <functional>
#include <memory>

#include "base/strings.h"
#include "puzzles/anttoy/runtime/arithmetic.h"
#include "puzzles/anttoy/runtime/collection.h"
#include "puzzles/anttoy/runtime/comparison.h"
#include "puzzles/anttoy/syntax/source.h"

namespace gpeval::anttoy {
namespace {

constexpr size_t kStepsPerCall = 4;

// The top of the machine's stack, which lives in a register.
class Operands {
 public:
  explicit Operands(Value* top) : top_(top) {}

  Value* top() const { return top_; }
  Value& operator[](size_t from_top) const { return *(top_ - 1 - from_top); }
  std::span<Value> Last(size_t count) const { return {top_ - count, count}; }

  // There is nothing to destroy above the top.
  void Push(const Value& value) { std::construct_at(top_++, value); }
  void Push(Value&& value) { std::construct_at(top_++, std::move(value)); }
  Value Pop() { return std::move(*--top_); }

  void DropTo(const Value* new_top) {
    while (top_ != new_top) (--top_)->Clear();
  }

  void Replace(size_t count, Value result) {
    for (; count > 0; --count) (--top_)->Clear();
    Push(std::move(result));
  }

  bool HasTwoNumbers() const { return (*this)[1].Is(Type::kNumber) && (*this)[0].Is(Type::kNumber); }

  template <typename Combine>
  void Arithmetic(char symbol, Combine combine, Budget& budget) {
    if (HasTwoNumbers()) return Replace(2, Value(combine((*this)[1].number(), (*this)[0].number())));
    Replace(2, Calculate(symbol, (*this)[1], (*this)[0], budget));
  }

  template <typename Holds>
  void Compare(Holds holds, Budget& budget) {
    const Value& left = (*this)[1];
    const Value& right = (*this)[0];
    Replace(2, Value::Truth(
                   holds(HasTwoNumbers() ? left.number() <=> right.number() : Order(left, right, budget))));
  }

 private:
  Value* top_;
};

// `path` is collection, key, collection, key, ..., value. Only the first collection is kept: the others are
// parts of it.
Value Rebuild(Value collection, std::span<Value> path, Budget& budget) {
  if (path.size() == 3) {
    Collection changed(std::move(collection), budget);
    changed.Store(path[1], std::move(path[2]));
    return changed.Finish();
  }
  path[2].Clear();
  const size_t position = PositionOf(collection, path[1], budget);
  Collection changed(std::move(collection), budget);
  changed.Replace(position, [&](Value item) { return Rebuild(std::move(item), path.subspan(2), budget); });
  return changed.Finish();
}

// What a for-in loop gets next; unset at the end.
Value NextItem(const Value& collection, Value& counter, Budget& budget) {
  const std::span<const Value> items = collection.items();
  const auto position = static_cast<size_t>(counter.number());
  if (position == items.size()) return {};
  counter = Value(counter.number() + (collection.Is(Type::kArray) ? 1 : 2));
  if (collection.Is(Type::kArray)) return items[position];
  Value entry[] = {items[position], items[position + 1]};
  return MakeCollection(Type::kArray, entry, budget);
}

void CheckCall(const Function& function, uint32_t arguments) {
  if (function.arity != arguments)
    Fail(fmt::format("{} takes {}, not {}", Printable(function.name), Count(function.arity, "argument"),
                     arguments));
}

[[noreturn]] void FailForeignData(const State& running) {
  Fail("this touches its state's Data while " + PartName(ToUtf8(running.name.string())) + " is running");
}

}  // namespace

Machine::Machine(const Program& program, Host& host)
    : program_(program), host_(host), memory_(host.budget(), 0) {}

void Machine::Grow(size_t size) {
  const size_t room = size + size / 2 + 64;
  memory_.Resize(room * kBytesPerValue);
  stack_.resize(room);
}

inline Value* Machine::Enter(const Routine& routine, size_t locals) {
  host_.budget().Spend(kStepsPerCall + routine.locals);
  if (frames_.size() >= kMaxCallDepth)
    FailBudget(fmt::format("over the budget of {} within one another", Count(kMaxCallDepth, "call")));
  if (const size_t needed = locals + routine.locals + routine.deepest_stack; needed > stack_.size())
    Grow(needed);
  return stack_.data() + locals;
}

void Machine::Locate(RunError& error, const Routine& routine, const Instruction* instruction) const {
  error.place =
      Place(program_.source, routine.offsets[instruction - routine.code.data()],
            routine.state ? PartName(ToUtf8(routine.state->name.string())) : std::string(kGlobalPart));
}

Value Machine::Update(const State& state, std::span<Value> data, Value argument) {
  Budget& budget = host_.budget();
  const Value* const constants = program_.constants.data();
  const Routine* routine = state.update;
  Value* locals = Enter(*routine, 0);
  locals[0] = std::move(argument);
  Operands stack(locals + routine->locals);
  const Instruction* next = routine->code.data();

  const auto datum = [&](uint32_t index) -> Value& {
    if (routine->state != &state) FailForeignData(state);
    return data[index];
  };
  // Replaces the arguments, and so many values below them, by the result.
  const auto call = [&](const Function& function, size_t below) {
    Value* const arguments = stack.top() - function.arity;
    if (function.native != nullptr)
      return stack.Replace(function.arity + below, function.native(host_, arguments));
    const auto start = static_cast<size_t>(arguments - stack_.data());
    frames_.push_back({routine, next, static_cast<size_t>(locals - stack_.data()), start - below});
    locals = Enter(*function.routine, start);
    routine = function.routine;
    stack = Operands(locals + routine->locals);
    next = routine->code.data();
  };

  try {
    while (true) {
      const auto [op, operand] = *next++;
      budget.Spend(1);
      switch (op) {
        case Op::kConstant:
          stack.Push(constants[operand]);
          break;
        case Op::kLoadLocal:
          if (locals[operand].Is(Type::kUnset)) Fail("this variable has not been set");
          stack.Push(locals[operand]);
          break;
        case Op::kStoreLocal:
          locals[operand] = stack.Pop();
          break;
        case Op::kClearLocal:
          locals[operand].Clear();
          break;
        case Op::kLoadData:
          stack.Push(datum(operand));
          break;
        case Op::kStoreData:
          datum(operand) = stack.Pop();
          break;
        case Op::kClearData:
          datum(operand).Clear();
          break;
        case Op::kPop:
          stack.DropTo(stack.top() - operand);
          break;
        case Op::kAdd:
          stack.Arithmetic('+', std::plus(), budget);
          break;
        case Op::kSubtract:
          stack.Arithmetic('-', std::minus(), budget);
          break;
        case Op::kMultiply:
          stack.Arithmetic('*', std::multiplies(), budget);
          break;
        case Op::kDivide:
          stack.Arithmetic('/', std::divides(), budget);
          break;
        case Op::kCross:
          stack.Replace(2, Calculate('%', stack[1], stack[0], budget));
          break;
        case Op::kPower:
          stack.Replace(2, Raise(stack[1], stack[0], budget));
          break;
        case Op::kEqual:
        case Op::kUnequal:
          stack.Replace(2, Value::Truth(Equal(stack[1], stack[0], budget) == (op == Op::kEqual)));
          break;
        case Op::kLess:
          stack.Compare([](auto order) { return std::is_lt(order); }, budget);
          break;
        case Op::kLessOrEqual:
          stack.Compare([](auto order) { return std::is_lteq(order); }, budget);
          break;
        case Op::kGreater:
          stack.Compare([](auto order) { return std::is_gt(order); }, budget);
          break;
        case Op::kGreaterOrEqual:
          stack.Compare([](auto order) { return std::is_gteq(order); }, budget);
          break;
        case Op::kNegate:
          stack.Replace(1, Negate(stack[0], budget));
          break;
        case Op::kNot:
          stack.Replace(1, Value::Truth(!stack[0].truth()));
          break;
        case Op::kMakeArray:
          stack.Replace(operand, MakeCollection(Type::kArray, stack.Last(operand), budget));
          break;
        case Op::kMakeDictionary:
          stack.Replace(operand, MakeCollection(Type::kDictionary, stack.Last(operand), budget));
          break;
        case Op::kIndex:
          stack.Replace(2, Lookup(stack[1], stack[0], budget));
          break;
        case Op::kDescend:
          stack.Push(Lookup(stack[1], stack[0], budget));
          break;
        case Op::kRebuild: {
          const std::span<Value> path = stack.Last(2 * size_t{operand} + 1);
          stack.Replace(path.size(), Rebuild(std::move(path[0]), path, budget));
          break;
        }
        case Op::kJump:
          next = routine->code.data() + operand;
          break;
        case Op::kJumpIfFalse:
          if (!stack.Pop().truth()) next = routine->code.data() + operand;
          break;
        case Op::kJumpIfTrue:
          if (stack.Pop().truth()) next = routine->code.data() + operand;
          break;
        case Op::kNextItem:
          if (Value item = NextItem(stack[1], stack[0], budget); item.Is(Type::kUnset)) {
            next = routine->code.data() + operand;
          } else {
            stack.Push(std::move(item));
          }
          break;
        case Op::kCall:
          call(constants[operand].function(), 0);
          break;
        case Op::kCheckCall:
          CheckCall(stack[0].function(), operand);
          break;
        case Op::kCallValue:
          call(stack[operand].function(), 1);
          break;
        case Op::kReturn: {
          Value result = stack.Pop();
          stack.DropTo(stack_.data() + (frames_.empty() ? 0 : frames_.back().result));
          if (frames_.empty()) return result;
          stack.Push(std::move(result));
          routine = frames_.back().routine;
          next = frames_.back().resume;
          locals = stack_.data() + frames_.back().locals;
          frames_.pop_back();
          break;
        }
        case Op::kFallOff:
          Fail(Printable(routine->name) + " ends without a return");
        case Op::kJumpOut:
          Fail("this jumps out of its function");
      }
    }
  } catch (RunError& error) {
    Locate(error, *routine, next - 1);
    throw;
  }
}

}  // namespace gpeval::anttoy
