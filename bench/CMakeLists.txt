gpeval_library(bench
  SOURCES child_process.cc throughput.cc workload_files.cc
  USES gpeval_client gpeval_puzzles)
