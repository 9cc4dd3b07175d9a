#include "base/status.h"
#include "base/strings.h"
#include "cli/command.h"
#include "puzzles/catalog.h"
#include "puzzles/text/json_writer.h"

namespace gpeval {
namespace {

class GenerateCommand final : public Command {
 public:
  Usage usage() const override {
    return {"generate", "Prints a random solvable problem",
            "gpeval generate cargobot --family reverse --cases 20 --seed 1 > train.json"};
  }

  Flags flags() override {
    return {
        {.name = "GAME", .target = &game_, .help = "As in 'gpeval list'", .required = true},
        {.name = "--seed",
         .target = &seed_,
         .help = "The same flags always give the same problem",
         .value = "N",
         .high = 9.2e18},
        {.name = "--size",
         .target = &settings_.size,
         .help = "How large: the tallest tower, the side of a map, or the number of colours",
         .value = "N",
         .low = 1},
        {.name = "--cases",
         .target = &settings_.cases,
         .help = "How many cases, in games that have them",
         .value = "N",
         .low = 1},
        {.name = "--family",
         .target = &settings_.family,
         .help = "Cargo-Bot: reverse, move, sort, fetch, gather or shift. Ant Toy: garden or wild",
         .value = "NAME"},
        {.name = "--bricks",
         .target = &settings_.bricks,
         .help = "Lemmings: the fewest bricks that solve it",
         .value = "K",
         .low = 1},
        {.name = "--solution", .target = &solution_, .help = "Prints a solution of that problem instead"}};
  }

  absl::Status Run(const Catalog& catalog) override {
    settings_.seed = seed_;
    std::vector<std::string> names;
    for (const Game* game : catalog.games()) {
      names.emplace_back(game->name());
      if (game->name() != game_) continue;
      ASSIGN_OR_RETURN(const GeneratedProblem generated, game->Generate(settings_));
      RETURN_IF_ERROR(catalog.Compile(generated.problem).status());
      return Print(solution_ ? generated.solution + '\n' : WriteJson(generated.problem));
    }
    return Invalid("no game is called {}; there are {}", Quoted(game_), Join(names, ", "));
  }

 private:
  std::string game_;
  int64_t seed_ = 1;
  GeneratorSettings settings_;
  bool solution_ = false;
};

}  // namespace

std::unique_ptr<Command> NewGenerateCommand() { return std::make_unique<GenerateCommand>(); }

}  // namespace gpeval
