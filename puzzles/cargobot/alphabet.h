#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace gpeval::cargobot {

// Colours are numbered from 0 in order of first appearance.
using Colour = int32_t;
inline constexpr Colour kNoCrate = -1;

// What the claw must hold for an instruction to run: a colour, or one of these.
using Condition = int32_t;
inline constexpr Condition kIfNone = kNoCrate;
inline constexpr Condition kIfAny = -2;
inline constexpr Condition kAlways = -3;
inline constexpr Condition kNever = -4;  // a colour that the problem lacks

inline bool Holds(Condition condition, Colour held) {
  return condition == kAlways || condition == held || (condition == kIfAny && held != kNoCrate);
}

enum class Action : uint8_t { kLeft, kRight, kClaw, kCall, kNothing, kProg };

struct Token {
  Action action = Action::kNothing;
  Condition condition = kAlways;
  uint32_t subroutine = 0;  // of kCall and kProg, from 0
};

struct NamedCondition {
  std::string name;
  Condition condition;
};

// The packed tokens: L, R, claw and each callN, first bare and then under each allowed condition in turn;
// last, each prog_N.
class Alphabet {
 public:
  Alphabet() = default;
  Alphabet(size_t subroutines, const std::vector<NamedCondition>& conditions);

  static size_t SizeFor(size_t subroutines, size_t conditions) {
    return (kFirstCall + subroutines) * (1 + conditions) + subroutines;
  }

  size_t size() const { return tokens_.size(); }
  const Token& operator[](size_t index) const { return tokens_[index]; }
  std::string Text(size_t index) const;

  // Of an instruction that is in the alphabet.
  size_t IndexOf(const Token& instruction) const;

  size_t subroutines() const { return subroutines_; }

  // Index = form * actions() + action, where form 0 is bare.
  static constexpr size_t kFirstCall = 3;
  size_t actions() const { return kFirstCall + subroutines_; }
  size_t forms() const { return suffixes_.size(); }
  size_t first_prog() const { return actions() * forms(); }

 private:
  size_t subroutines_ = 0;
  std::vector<std::string> suffixes_;
  std::vector<Token> tokens_;
};

}  // namespace gpeval::cargobot
