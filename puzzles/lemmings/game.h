#pragma once

#include "puzzles/game.h"

namespace gpeval::lemmings {

const Game& TheGame();

}  // namespace gpeval::lemmings
