gpeval_game(lemmings
  SOURCES bricks.cc emulator.cc game.cc level.cc level_file.cc plain_evaluator.cc replay.cc run_tables.cc
          step_tables.cc tuned_evaluator.cc workloads.cc
  KERNELS run_kernel.cc step_kernel.cc)
