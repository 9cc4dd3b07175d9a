find_package(ZLIB REQUIRED)
gpeval_library(search
  SOURCES checkpoint_file.cc evolution.cc generations.cc hill_climbing.cc island.cc lexicase.cc
          non_dominated_sort.cc nsga2.cc objectives.cc workbench.cc
  USES gpeval_puzzles ZLIB::ZLIB)
