gpeval_game(robots
  SOURCES board.cc bot.cc contest_files.cc evaluator.cc fields.cc game.cc generator.cc ledger.cc level.cc match.cc
          package_choice.cc parameters.cc referee.cc replay.cc variation.cc wire.cc workloads.cc)

gpeval_library(robots_tcp SOURCES tcp/connection.cc tcp/host.cc tcp/player.cc USES gpeval_robots)
