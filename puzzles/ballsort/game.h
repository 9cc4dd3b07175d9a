#pragma once

#include "puzzles/game.h"

namespace gpeval::ballsort {

const Game& TheGame();

}  // namespace gpeval::ballsort
