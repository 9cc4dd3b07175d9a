gpeval_library(base
  SOURCES cpu_count.cc escape.cc file.cc strings.cc version.cc
  USES absl::status absl::statusor fmt::fmt Threads::Threads)
set_source_files_properties(version.cc PROPERTIES COMPILE_DEFINITIONS GPEVAL_VERSION="${PROJECT_VERSION}")

# Apart, so that the client library does not need spdlog.
gpeval_library(log SOURCES log.cc USES gpeval_base)
target_link_libraries(gpeval_log PRIVATE spdlog::spdlog)
