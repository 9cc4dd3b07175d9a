gpeval_library(view
  SOURCES chart.cc fitness_writer.cc html.cc progress_line.cc records.cc run_view.cc solver_view.cc status_view.cc terminal.cc terminal_replay.cc
  USES gpeval_puzzles)
gpeval_embed(gpeval_view gpeval::PageAssets assets/page.css assets/replay.js)
