cmake_minimum_required(VERSION 3.25)
project(gpeval VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "Distributed evaluation service for genetic programming")

option(GPEVAL_TESTS "Build the tests and micro-benchmarks" OFF)
option(GPEVAL_WERROR "Treat warnings as errors" OFF)
set(GPEVAL_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined")

include(cmake/toolchain.cmake)
include(cmake/helpers.cmake)

find_package(Threads REQUIRED)
find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)
find_package(absl CONFIG REQUIRED)
find_package(fmt CONFIG REQUIRED)
find_package(spdlog CONFIG REQUIRED)
find_package(hwy CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)

add_subdirectory(base)
add_subdirectory(proto)
add_subdirectory(batch)
add_subdirectory(puzzles)

if(GPEVAL_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
