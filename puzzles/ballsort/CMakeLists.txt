gpeval_game(ballsort
  SOURCES board.cc emulator.cc game.cc generator.cc level.cc level_file.cc moves.cc replay.cc solver.cc
          variation.cc workloads.cc
  KERNELS lane_kernel.cc tuned_evaluator.cc)
