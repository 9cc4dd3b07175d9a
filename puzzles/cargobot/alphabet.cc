#include "puzzles/cargobot/alphabet.h"

namespace gpeval::cargobot {

Alphabet::Alphabet(size_t subroutines, const std::vector<NamedCondition>& conditions)
    : subroutines_(subroutines) {
  const auto add_form = [&](const std::string& suffix, Condition condition) {
    suffixes_.push_back(suffix);
    for (const Action action : {Action::kLeft, Action::kRight, Action::kClaw})
      tokens_.push_back({action, condition});
    for (uint32_t called = 0; called < subroutines; ++called)
      tokens_.push_back({Action::kCall, condition, called});
  };
  add_form("", kAlways);
  for (const auto& [name, condition] : conditions) add_form("_" + name, condition);
  for (uint32_t filled = 0; filled < subroutines; ++filled)
    tokens_.push_back({Action::kProg, kAlways, filled});
}

size_t Alphabet::IndexOf(const Token& instruction) const {
  size_t index = static_cast<size_t>(instruction.action) + instruction.subroutine;
  while (tokens_[index].condition != instruction.condition) index += actions();
  return index;
}

std::string Alphabet::Text(size_t index) const {
  const Token& token = tokens_[index];
  const std::string number = std::to_string(token.subroutine + 1);
  if (token.action == Action::kProg) return "prog_" + number;
  constexpr const char* kNames[] = {"L", "R", "claw"};
  const std::string name = token.action == Action::kCall ? "call" + number : kNames[index % actions()];
  return name + suffixes_[index / actions()];
}

}  // namespace gpeval::cargobot
