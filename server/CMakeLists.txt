gpeval_library(scheduler SOURCES cost_model.cc scheduler.cc USES gpeval_base)

gpeval_library(coordinator
  SOURCES batch_job.cc coordinator.cc island_job.cc listing.cc problem_store.cc
  USES gpeval_scheduler gpeval_puzzles gpeval_log)

find_package(prometheus-cpp CONFIG REQUIRED)
gpeval_library(server
  SOURCES access.cc evaluator_service.cc metrics.cc server.cc worker_service.cc
  USES gpeval_coordinator gpeval_transport gRPC::grpc++_reflection prometheus-cpp::pull)
