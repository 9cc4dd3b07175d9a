#include <gmock/gmock.h>

#include "tests/puzzles/anttoy/support.h"

namespace gpeval::anttoy {
namespace {

const std::string kOutOfSteps = "run: over the budget of 10,000,000 steps a think";
const std::string kOutOfMemory = "run: over the budget of 64 MiB of memory";

std::string Repeated(const std::string& text, int count) {
  std::string repeated;
  while (count-- > 0) repeated += text;
  return repeated;
}

TEST(AntToyBudget, EndsEndlessWork) {
  EXPECT_EQ(ResultOf("while 1 do end"), kOutOfSteps);
  EXPECT_EQ(ResultOf("return Transition('Main')"), kOutOfSteps);
  EXPECT_EQ(ResultOf("function F() is return F() end return F()"),
            "run: over the budget of 10,000 calls within one another");
}

TEST(AntToyBudget, EndsEndlessGrowth) {
  EXPECT_EQ(ResultOf("set s to 'x' while 1 do set s to s + s end"), kOutOfMemory);
  EXPECT_EQ(ResultOf("set a to {1, 1} while 1 do set a to a + {0, 0} end"), kOutOfMemory);
  EXPECT_EQ(ResultOf("return NewArrayDefault(2147483647, 0)"), kOutOfMemory);
  EXPECT_EQ(ResultOf("while 1 do call Push('Main') end"), kOutOfMemory);
  EXPECT_EQ(ResultOf("set a to 0 while 1 do set a to {a, a} end"),
            "run: over the budget of 1,000 levels of nested values");
  EXPECT_EQ(ResultOf("function F(n) is return {" + Repeated("n, ", 1000) + "F(n)} end return F(0)"),
            kOutOfMemory);
}

TEST(AntToyBudget, CountsWorkWithinTheLibrary) {
  // Small in memory, but with 2^60 leaves.
  const std::string shared = "set a to 0 for i from 1 to 60 do set a to {a, a} end ";
  EXPECT_EQ(ResultOf(shared + "return a = a"), kOutOfSteps);
  EXPECT_EQ(ResultOf(shared + "return {a: 1}[a]"), kOutOfSteps);
  // Each loop has too few instructions to run out by those alone.
  const std::string large =
      "set s to '1' for i from 1 to 18 do set s to s + s end set a to NewArrayDefault(1e5, 0) ";
  for (const char* call :
       {"Info(s)", "ValueOf(s)", "s < s", "SubString(s, 0, 1e5)", "PushBack(a, 0)", "-a", "Transpose({a})"})
    EXPECT_EQ(ResultOf(large + "for i from 1 to 1000 do call " + std::string(call) + " end return 0"),
              kOutOfSteps)
        << call;
  EXPECT_EQ(ResultOf("for i from 1 to 1e5 do call Sin(i) end return 0"), kOutOfSteps);
  Game searching(ProgramOf({StateOf("Main", "for i from 1 to 1000 do call FindAll('RED') end return 0")}),
                 {.width = 200, .height = 200, .look = 1000, .density = 0});
  EXPECT_EQ("run: " + searching.Play(1).colony.error().cause, kOutOfSteps);
}

TEST(AntToyBudget, LeavesRoomForHonestWork) {
  EXPECT_EQ(ResultOf("set a to {} set d to NewDictionary() for i from 1 to 50000 do set a to PushBack(a, i) "
                     "set d[i] to i end "
                     "return Size(a) + Size(d)"),
            "100000");
  EXPECT_EQ(ResultOf("set d to NewDictionary() for i from 5000 downto 1 do set d[i] to Enqueue('Main') end "
                     "return Size(d)"),
            "5000");
  EXPECT_EQ(ResultOf("for i from 1 to 5 do set a to NewArrayDefault(900000, i) end return a[0]"), "5");
  EXPECT_EQ(
      ResultOf(
          "set d to {'last': 0} for i from 1 to 3000 do set d['last'] to RemoveKey(d, 'last') end return d"),
      "{'last': {:}}");
}

TEST(AntToyBudget, AWorldHasATotal) {
  WorldSettings settings = kBareWorld;
  settings.step_budget = 10'000;
  Game game(ProgramOf({StateOf("Main", "for i from 1 to 100 do end return 0")}), settings);
  EXPECT_EQ(game.Play().colony.error().cause, "over the budget of 10,000 steps a world");
  // Pinned, since a change of prices changes results and needs a new rules_version.
  EXPECT_EQ(Game(ProgramOf({StateOf("Main", "return FindAll('RED') + ToString(Sin(1))")}), kBareWorld)
                .Play(1)
                .colony.budget()
                .spent(),
            386);
  EXPECT_EQ(game.colony.ticks(), 9);
}

TEST(AntToyBudget, RefusesDeepNestingOfEveryKind) {
  for (const char* opener : {"(", "{", "arg[", "Abs(", "1+", "0?0:", "-("}) {
    EXPECT_THAT(ResultOf("return " + Repeated(opener, 100'000)), testing::EndsWith("the limit of 500 levels"))
        << opener;
  }
  for (const std::string& body : {Repeated("if 1 then ", 100'000), "return arg" + Repeated(".k", 100'000)})
    EXPECT_THAT(ResultOf(body), testing::EndsWith("the limit of 500 levels"));
  for (const char* opener : {"[", "{\"\":"})
    EXPECT_THAT(ResultOfFile("{\"x\": " + Repeated(opener, 100'000)),
                testing::EndsWith("the limit of 500 levels"));
  EXPECT_EQ(ResultOf("return " + Repeated("(", 400) + "1" + Repeated("+1)", 400)), "401");
}

}  // namespace
}  // namespace gpeval::anttoy
