gpeval_game(lemmings
  SOURCES bricks.cc bricks_to_go.cc emulator.cc game.cc generator.cc guide.cc level.cc level_file.cc
          plain_evaluator.cc replay.cc run_tables.cc step_tables.cc trail.cc tuned_evaluator.cc variation.cc
          workloads.cc
  KERNELS run_kernel.cc step_kernel.cc)
