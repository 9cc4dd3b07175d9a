find_package(CLI11 CONFIG REQUIRED)

gpeval_library(embedded SOURCES embedded_worker.cc USES gpeval_coordinator gpeval_worker_core)

# A library, so that tests can build the program with other games.
file(GLOB commands CONFIGURE_DEPENDS commands/*.cc)
gpeval_library(cli
  SOURCES ${commands} candidate_feed.cc command.cc connection_flags.cc parser.cc
          problem_flags.cc run_flags.cc run_folder.cc session.cc stop_signal.cc
  USES gpeval_bench gpeval_client gpeval_embedded gpeval_lemmings gpeval_robots_tcp gpeval_server gpeval_view
       gpeval_worker CLI11::CLI11)
# It runs once, and CLI11 takes long to optimise.
set_source_files_properties(parser.cc PROPERTIES COMPILE_OPTIONS -O0)

add_executable(gpeval main.cc)
target_link_libraries(gpeval PRIVATE gpeval_cli gpeval_games)
set_target_properties(gpeval PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
