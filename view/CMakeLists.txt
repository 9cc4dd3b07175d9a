gpeval_library(view
  SOURCES fitness_writer.cc progress_line.cc records.cc status_view.cc terminal.cc terminal_replay.cc
  USES gpeval_puzzles)
