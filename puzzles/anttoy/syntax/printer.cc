#include "puzzles/anttoy/syntax/printer.h"

#include <algorithm>
#include <span>
#include <utility>

#include "puzzles/anttoy/syntax/parser.h"

namespace gpeval::anttoy {
namespace {

// Deeper blocks are not indented further, so that the text grows with the tree and not with its square.
constexpr int kMostIndents = 20;

Precedence BindingOf(const Node& expression) {
  switch (expression.kind) {
    case Syntax::kChoice:
      return Precedence::kChoice;
    case Syntax::kBinary:
      return expression.text == "^" ? Precedence::kPower : PrecedenceOf(expression.text);
    case Syntax::kUnary:
      return Precedence::kSigned;
    case Syntax::kName:
    case Syntax::kString:
    case Syntax::kCall:
      return Precedence::kCallable;
    default:
      return Precedence::kAccess;
  }
}

class Printer {
 public:
  std::string Program(const ProgramSyntax& program) {
    Write("{\n\"Initial State\": \"", program.initial_state, "\",\n");
    if (!program.global_functions.children.empty()) {
      Write("\"Global Functions\": \"");
      Block(program.global_functions);
      Write("\n\",\n");
    }
    Write("\"States\": {");
    for (const StateSyntax& state : program.states) {
      Write(&state == program.states.data() ? "\n\"" : ",\n\"", state.name, "\": {");
      for (const Node& name : state.data) Write(&name == state.data.data() ? "\"Data\": \"" : " ", name.text);
      Write(state.data.empty() ? "" : "\", ", "\"Functions\": \"");
      Block(state.functions);
      Write("\n\"}");
    }
    Write("\n}}");
    return std::move(text_);
  }

 private:
  // An expression, in brackets if it binds less tightly than `least`.
  struct Operand {
    const Node& node;
    Precedence least;
  };

  template <typename... Parts>
  void Write(const Parts&... parts) {
    (Put(parts), ...);
  }

  void Put(std::string_view text) { text_ += text; }

  void Put(const Operand& operand) {
    BindingOf(operand.node) < operand.least ? Write("(", operand.node, ")") : Put(operand.node);
  }

  void Put(std::span<const Node> list) {
    for (const Node& item : list) Write(&item == list.data() ? "" : ", ", item);
  }

  void Put(const Node& expression) {
    const std::span<const Node> parts = expression.children;
    switch (expression.kind) {
      case Syntax::kString:
        return Write("'", expression.text, "'");
      case Syntax::kArray:
        return Write("{", parts, "}");
      case Syntax::kDictionary:
        for (size_t i = 0; i < parts.size(); i += 2) Write(i == 0 ? "{" : ", ", parts[i], ": ", parts[i + 1]);
        return Write("}");
      case Syntax::kCall:
        return Write(Operand{parts[0], Precedence::kCallable}, "(", parts.subspan(1), ")");
      case Syntax::kIndex:
        return Write(Operand{parts[0], Precedence::kAccess}, "[", parts[1], "]");
      case Syntax::kField:
        // A number would swallow the dot.
        return Write(
            Operand{parts[0], parts[0].kind == Syntax::kNumber ? Precedence::kCallable : Precedence::kAccess},
            ".", expression.text);
      case Syntax::kUnary:
        return Write(expression.text, Operand{parts[0], Precedence::kPower});
      case Syntax::kBinary:
        return PutBinary(expression);
      case Syntax::kChoice:
        return Write(Operand{parts[0], Precedence::kLogic}, " ? ", parts[1], " : ", parts[2]);
      default:
        return Put(expression.text);
    }
  }

  void PutBinary(const Node& expression) {
    const Precedence own = BindingOf(expression);
    const Precedence tighter = Tighter(own);
    const bool chains = own != Precedence::kCompare && own != Precedence::kPower;
    Write(Operand{expression.children[0], chains ? own : tighter}, " ", expression.text, " ",
          Operand{expression.children[1], tighter});
  }

  template <typename... Parts>
  void Line(const Parts&... parts) {
    text_ += '\n';
    text_.append(static_cast<size_t>(2 * std::min(indents_, kMostIndents)), ' ');
    Write(parts...);
  }

  void Block(const Node& block) {
    ++indents_;
    for (const Node& statement : block.children) Statement(statement);
    --indents_;
  }

  void Statement(const Node& statement) {
    const std::span<const Node> parts = statement.children;
    switch (statement.kind) {
      case Syntax::kDo:
        return Line("call ", parts[0]);
      case Syntax::kReturn:
        return Line("return ", parts[0]);
      case Syntax::kJump:
        return Line(statement.text, parts.empty() ? "" : " ", parts);
      case Syntax::kSet:
        return Line("set ", parts[0], " to ", parts[1]);
      case Syntax::kFunction:
        Line("function ", statement.text, "(", parts.first(parts.size() - 1), ") is");
        Block(parts.back());
        break;
      case Syntax::kIf:
        Branches(parts);
        break;
      case Syntax::kSelect:
        Line("select ", parts[0], " from");
        for (const Node& option : parts.subspan(1)) Case(option);
        break;
      default:
        Loop(statement);
    }
    Line("end");
  }

  void Branches(std::span<const Node> parts) {
    for (const Node& part : parts) {
      if (part.is_expression()) {
        Line(&part == parts.data() ? "if " : "elseif ", part, " then");
        continue;
      }
      if (&part == &parts.back() && parts.size() % 2 == 1) Line("else");
      Block(part);
    }
  }

  void Case(const Node& option) {
    Line(option.kind == Syntax::kAlsoCase ? "also case" : "case", option.text.empty() ? "" : " ",
         option.text);
    for (size_t i = 0; i + 1 < option.children.size(); ++i) Write(i == 0 ? " " : " to ", option.children[i]);
    Write(" is");
    Block(option.children.back());
  }

  void Loop(const Node& loop) {
    const std::span<const Node> parts = loop.children;
    if (loop.kind == Syntax::kWhile) {
      Line("while ", parts[0]);
    } else if (loop.kind == Syntax::kForIn) {
      Line("for ", parts[0], " in ", parts[1]);
    } else {
      Line("for ", parts[0], " from ", parts[1], loop.kind == Syntax::kForUp ? " to " : " downto ", parts[2]);
      if (parts[3].is_expression()) Write(" step ", parts[3]);
    }
    Write(loop.text.empty() ? "" : " call ", loop.text, " do");
    Block(parts.back());
  }

  std::string text_;
  int indents_ = 0;
};

}  // namespace

std::string PrintProgram(const ProgramSyntax& program) { return Printer().Program(program); }

}  // namespace gpeval::anttoy
