#include "cli/parser.h"
#include "puzzles/games.h"

int main(int argc, char** argv) { return gpeval::RunCommandLine(gpeval::AllGames(), argc, argv); }
