#pragma once

#include "puzzles/game.h"

namespace gpeval::cargobot {

const Game& TheGame();

}  // namespace gpeval::cargobot
