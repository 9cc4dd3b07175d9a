#include "puzzles/anttoy/syntax/parser.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/strings.h"
#include "puzzles/anttoy/syntax/lexer.h"

namespace gpeval::anttoy {
namespace {

void Adopt(Node& parent, Node&& child) {
  if (child.height >= kMaxSyntaxNesting) FailNesting(child.offset);
  parent.height = std::max(parent.height, static_cast<uint16_t>(child.height + 1));
  parent.children.push_back(std::move(child));
}

class Parser {
 public:
  explicit Parser(Excerpt source) : lexer_(source), next_(lexer_.Next()) {}

  bool AtEnd() const { return next_.kind == Token::kEnd; }

  Node Finish(Node node) const {
    if (!AtEnd()) Unexpected("the end of the text");
    return node;
  }

  Node Name() {
    if (next_.kind != Token::kName) Unexpected("a name");
    return Take(Syntax::kName);
  }

  Node Function() {
    Expect("function");
    Node function = Name();
    function.kind = Syntax::kFunction;
    Expect("(");
    if (!next_.Is(")")) {
      do {
        Adopt(function, Name());
      } while (Accept(","));
    }
    Expect(")");
    Expect("is");
    Adopt(function, Block());
    End();
    return function;
  }

  Node Statement() {
    const Deeper deeper(*this);
    if (next_.Is("set")) return Set();
    if (next_.Is("if")) return If();
    if (next_.Is("for")) return For();
    if (next_.Is("select")) return Select();
    if (next_.Is("function")) return Function();
    if (next_.Is("break") || next_.Is("continue")) {
      Node jump = Take(Syntax::kJump);
      if (next_.kind == Token::kName) Adopt(jump, Name());
      return jump;
    }
    if (!AtStatement()) Unexpected("a statement");
    Node node = Skip(next_.Is("while") ? Syntax::kWhile : next_.Is("call") ? Syntax::kDo : Syntax::kReturn);
    Adopt(node, Expression());
    if (node.kind == Syntax::kWhile) LoopBody(node);
    return node;
  }

  Node Expression() {
    const Deeper deeper(*this);
    Node node = Binary(Precedence::kLogic);
    if (!next_.Is("?")) return node;
    Wrap(node, Skip(Syntax::kChoice));
    Adopt(node, Expression());
    Expect(":");
    Adopt(node, Expression());
    return node;
  }

 private:
  // Brackets add no node, so the height of the tree alone would not bound the parser's recursion.
  class Deeper {
   public:
    explicit Deeper(Parser& parser) : depth_(parser.depth_) {
      if (++depth_ > kMaxSyntaxNesting) FailNesting(parser.next_.offset);
    }
    ~Deeper() { --depth_; }

   private:
    int& depth_;
  };

  [[noreturn]] void Unexpected(std::string_view wanted) const {
    const std::string found = AtEnd()                        ? "the end of the text"
                              : next_.kind == Token::kString ? "the string " + Quoted(next_.text)
                                                             : Quoted(next_.text);
    throw LoadError{next_.offset, fmt::format("expected {}, found {}", wanted, found)};
  }

  bool Accept(std::string_view fixed) {
    if (!next_.Is(fixed)) return false;
    next_ = lexer_.Next();
    return true;
  }

  void Expect(std::string_view fixed) {
    if (!Accept(fixed)) Unexpected(Quoted(fixed));
  }

  void End() {
    if (!Accept("end")) Unexpected("a statement or 'end'");
  }

  // A node at the next token, with or without its text.
  Node Skip(Syntax kind) { return {.kind = kind, .offset = std::exchange(next_, lexer_.Next()).offset}; }
  Node Take(Syntax kind) {
    const Token token = std::exchange(next_, lexer_.Next());
    return {.kind = kind, .offset = token.offset, .text = std::string(token.text)};
  }

  // Makes `node` the first child of `parent`, which takes its place.
  static void Wrap(Node& node, Node parent) {
    parent.children.reserve(2);
    Adopt(parent, std::move(node));
    node = std::move(parent);
  }

  bool AtStatement() const {
    constexpr std::string_view kOpeners[] = {"set",   "if",     "call",     "return", "for",
                                             "while", "select", "function", "break",  "continue"};
    return std::ranges::any_of(kOpeners, [&](std::string_view opener) { return next_.Is(opener); });
  }

  Node Block() {
    Node block{.offset = next_.offset};
    while (AtStatement()) Adopt(block, Statement());
    return block;
  }

  Node Set() {
    Node set = Skip(Syntax::kSet);
    Node target = Name();
    if (next_.Is("[")) Selectors(target);
    Adopt(set, std::move(target));
    Expect("to");
    Adopt(set, Expression());
    return set;
  }

  Node If() {
    Node node = Skip(Syntax::kIf);
    do {
      Adopt(node, Expression());
      Expect("then");
      Adopt(node, Block());
    } while (Accept("elseif"));
    if (Accept("else")) Adopt(node, Block());
    End();
    return node;
  }

  Node For() {
    Node loop = Skip(Syntax::kForIn);
    Adopt(loop, Name());
    const bool counts = Accept("from");
    if (!counts && !Accept("in")) Unexpected("'in' or 'from'");
    Adopt(loop, Expression());
    if (counts) {
      loop.kind = next_.Is("downto") ? Syntax::kForDown : Syntax::kForUp;
      if (!Accept("to") && !Accept("downto")) Unexpected("'to' or 'downto'");
      Adopt(loop, Expression());
      if (Accept("step")) Adopt(loop, Expression());
    }
    LoopBody(loop);
    return loop;
  }

  void LoopBody(Node& loop) {
    if (Accept("call")) loop.text = Name().text;
    Expect("do");
    Adopt(loop, Block());
    End();
  }

  Node Select() {
    Node select = Skip(Syntax::kSelect);
    Adopt(select, Expression());
    Expect("from");
    while (next_.Is("case") || next_.Is("also")) {
      Adopt(select, Case());
      if (select.children.back().text == "else") break;
    }
    End();
    return select;
  }

  Node Case() {
    const uint32_t offset = next_.offset;
    Node node{.kind = Accept("also") ? Syntax::kAlsoCase : Syntax::kCase, .offset = offset};
    Expect("case");
    if (next_.Is("else") || next_.Is("above") || next_.Is("below") || next_.Is("from"))
      node.text = Take(node.kind).text;
    if (node.text != "else") Adopt(node, Expression());
    if (node.text == "from") {
      Expect("to");
      Adopt(node, Expression());
    }
    Expect("is");
    Adopt(node, Block());
    return node;
  }

  Node Binary(Precedence loosest) {
    Node node = Signed();
    for (Precedence tightest = Precedence::kProduct; next_.kind == Token::kFixed;) {
      const Precedence precedence = PrecedenceOf(next_.text);
      if (precedence < loosest || precedence > tightest) break;
      Wrap(node, Take(Syntax::kBinary));
      Adopt(node, Binary(Tighter(precedence)));
      // Comparisons do not chain.
      tightest = precedence == Precedence::kCompare ? Precedence::kLogic : precedence;
    }
    return node;
  }

  Node Signed() {
    if (!next_.Is("!") && !next_.Is("-")) return Power();
    Node node = Take(Syntax::kUnary);
    Adopt(node, Power());
    return node;
  }

  Node Power() {
    Node node = Access();
    if (!next_.Is("^")) return node;
    Wrap(node, Take(Syntax::kBinary));
    Adopt(node, Access());
    return node;
  }

  Node Access() {
    Node node = next_.Is("{") ? Literal() : AtomAndCalls();
    Selectors(node);
    return node;
  }

  Node AtomAndCalls() {
    Node node = Atom();
    while (Accept("(")) {
      Wrap(node, {.kind = Syntax::kCall, .offset = node.offset});
      if (Accept(")")) continue;
      do {
        Adopt(node, Expression());
      } while (Accept(","));
      Expect(")");
    }
    return node;
  }

  Node Atom() {
    if (next_.kind == Token::kName) return Take(Syntax::kName);
    if (next_.kind == Token::kNumber) return Take(Syntax::kNumber);
    if (next_.kind == Token::kString) return Take(Syntax::kString);
    if (!Accept("(")) Unexpected("an expression");
    Node node = Expression();
    Expect(")");
    return node;
  }

  Node Literal() {
    Node node = Skip(Syntax::kArray);
    if (Accept("}")) return node;
    do {
      Adopt(node, Expression());
      if (node.children.size() == 1 && next_.Is(":")) node.kind = Syntax::kDictionary;
      if (node.kind == Syntax::kArray) continue;
      Expect(":");
      Adopt(node, Expression());
    } while (Accept(","));
    Expect("}");
    return node;
  }

  void Selectors(Node& node) {
    while (next_.Is("[") || next_.Is(".")) {
      Wrap(node, Skip(next_.Is("[") ? Syntax::kIndex : Syntax::kField));
      if (node.kind == Syntax::kField) {
        node.text = Name().text;
      } else {
        Adopt(node, Expression());
        Expect("]");
      }
    }
  }

  Lexer lexer_;
  Token next_;
  int depth_ = 0;
};

}  // namespace

Precedence PrecedenceOf(std::string_view symbol) {
  switch (symbol.front()) {
    case '&':
    case '|':
      return Precedence::kLogic;
    case '=':
    case '<':
    case '>':
      return Precedence::kCompare;
    case '+':
    case '-':
      return Precedence::kSum;
    case '*':
    case '/':
    case '%':
      return Precedence::kProduct;
    default:
      return Precedence::kChoice;
  }
}

Node ParseFunctions(Excerpt source) {
  Parser parser(source);
  Node functions{.offset = source.offset};
  while (!parser.AtEnd()) Adopt(functions, parser.Function());
  return functions;
}

std::vector<Node> ParseDataNames(Excerpt source) {
  Parser parser(source);
  std::vector<Node> names;
  while (!parser.AtEnd()) names.push_back(parser.Name());
  return names;
}

Node ParseStatement(Excerpt source) {
  Parser parser(source);
  return parser.Finish(parser.Statement());
}

Node ParseExpression(Excerpt source) {
  Parser parser(source);
  return parser.Finish(parser.Expression());
}

}  // namespace gpeval::anttoy
