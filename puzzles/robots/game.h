#pragma once

#include "puzzles/game.h"

namespace gpeval::robots {

const Game& TheGame();

}  // namespace gpeval::robots
