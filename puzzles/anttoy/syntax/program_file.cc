#include "puzzles/anttoy/syntax/program_file.h"

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <optional>
#include <set>

#include "base/strings.h"
#include "puzzles/anttoy/syntax/lexer.h"
#include "puzzles/anttoy/syntax/parser.h"
#include "puzzles/anttoy/syntax/source.h"

namespace gpeval::anttoy {
namespace {

// JSON with comments and without escapes, where ':' and ',' may be left out.
class RelaxedJson {
 public:
  explicit RelaxedJson(std::string_view source) : source_(source) {}

  uint32_t Offset() {
    SkipComments();
    return static_cast<uint32_t>(at_);
  }

  bool AtEnd() { return Offset() == source_.size(); }

  [[noreturn]] void Unexpected(std::string_view wanted) {
    const std::string found = AtEnd() ? "the end of the file" : Quoted(rest().substr(0, rest().find('\n')));
    throw LoadError{Offset(), fmt::format("expected {}, found {}", wanted, found)};
  }

  Excerpt String(std::string_view wanted) {
    if (!Accept('"')) Unexpected(wanted);
    const size_t close = source_.find('"', at_);
    if (close == std::string_view::npos)
      throw LoadError{static_cast<uint32_t>(at_ - 1), "this string is never closed"};
    const Excerpt contents{source_.substr(at_, close - at_), static_cast<uint32_t>(at_)};
    at_ = close + 1;
    return contents;
  }

  // `read` gets the first of equal keys, and either reads the value or returns false.
  void Object(std::string_view wanted, const std::function<bool(Excerpt key)>& read, int depth = 0) {
    if (!Accept('{')) Unexpected(wanted);
    for (std::set<std::string_view> seen; !Accept('}'); Accept(',')) {
      const Excerpt key = String("a key in double quotes or '}'");
      Accept(':');
      if (!seen.insert(key.text).second || !read(key)) SkipValue(depth + 1);
    }
  }

 private:
  std::string_view rest() const { return source_.substr(at_); }

  void SkipComments() {
    while (at_ < source_.size()) {
      if (rest().starts_with('#') || rest().starts_with("//")) {
        at_ = std::min(source_.find('\n', at_), source_.size());
      } else if (rest().starts_with("/*")) {
        const size_t close = source_.find("*/", at_ + 2);
        if (close == std::string_view::npos)
          throw LoadError{static_cast<uint32_t>(at_), "this comment is never closed"};
        at_ = close + 2;
      } else if (absl::ascii_isspace(source_[at_])) {
        ++at_;
      } else {
        return;
      }
    }
  }

  bool At(char symbol) { return !AtEnd() && source_[at_] == symbol; }

  bool Accept(char symbol) {
    if (!At(symbol)) return false;
    ++at_;
    return true;
  }

  void SkipValue(int depth) {
    if (depth > kMaxSyntaxNesting) FailNesting(Offset());
    if (At('{')) {
      Object(
          "an object", [](Excerpt) { return false; }, depth);
    } else if (At('"')) {
      String("a string");
    } else if (Accept('[')) {
      for (; !Accept(']'); Accept(',')) SkipValue(depth + 1);
    } else {
      SkipScalar();
    }
  }

  void SkipScalar() {
    const size_t sign = rest().starts_with('-') ? 1 : 0;
    size_t length = NumberLength(rest().substr(sign));
    if (length > 0) length += sign;
    for (const std::string_view word : {"true", "false", "null"}) {
      if (rest().starts_with(word)) length = word.size();
    }
    if (length == 0) Unexpected("a value");
    at_ += length;
  }

  std::string_view source_;
  size_t at_ = 0;
};

StateSyntax ReadState(Excerpt name, RelaxedJson& json) {
  StateSyntax state{.name = std::string(name.text), .offset = name.offset - 1};
  WithinPart(PartName(state.name), [&] {
    json.Object("an object with Data and Functions", [&](Excerpt key) {
      if (key.text == "Data") state.data = ParseDataNames(json.String("a string of names"));
      if (key.text == "Functions") state.functions = ParseFunctions(json.String("a string of functions"));
      return key.text == "Data" || key.text == "Functions";
    });
  });
  return state;
}

}  // namespace

ProgramSyntax ParseProgramFile(std::string_view source) {
  RelaxedJson json(source);
  const uint32_t start = json.Offset();
  ProgramSyntax program;
  std::optional<Excerpt> initial_state;
  json.Object("a program, which starts with '{'", [&](Excerpt key) {
    if (key.text == "Initial State") {
      initial_state = json.String("a state's name in double quotes");
    } else if (key.text == "Global Functions") {
      WithinPart(kGlobalPart,
                 [&] { program.global_functions = ParseFunctions(json.String("a string of functions")); });
    } else if (key.text == "States") {
      json.Object("an object of states", [&](Excerpt name) {
        program.states.push_back(ReadState(name, json));
        return true;
      });
    } else {
      return false;
    }
    return true;
  });
  if (!json.AtEnd()) json.Unexpected("the end of the file");
  if (!initial_state) throw LoadError{start, "the program has no \"Initial State\""};
  if (program.states.empty()) throw LoadError{start, "the program has no \"States\""};
  program.initial_state = initial_state->text;
  program.initial_state_offset = initial_state->offset;
  return program;
}

}  // namespace gpeval::anttoy
