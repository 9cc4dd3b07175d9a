gpeval_library(worker_core
  SOURCES computer.cc isolation.cc worker.cc
  USES gpeval_search gpeval_log)

gpeval_library(worker SOURCES remote_worker.cc USES gpeval_worker_core gpeval_transport)
