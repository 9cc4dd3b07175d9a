gpeval_game(cargobot
  SOURCES alphabet.cc distance.cc game.cc generator.cc level.cc level_list.cc machine.cc plain_evaluator.cc program.cc
          replay.cc variation.cc workloads.cc lanes/layout.cc
  KERNELS lanes/tuned_evaluator.cc)
