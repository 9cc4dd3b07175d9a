gpeval_library(base
  SOURCES strings.cc
  USES absl::status absl::statusor fmt::fmt Threads::Threads)
