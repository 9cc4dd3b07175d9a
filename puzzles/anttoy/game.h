#pragma once

#include "puzzles/game.h"

namespace gpeval::anttoy {

const Game& TheGame();

}  // namespace gpeval::anttoy
