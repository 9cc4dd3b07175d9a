cmake_minimum_required(VERSION 3.25)
project(evaluate LANGUAGES CXX)

find_package(gpeval 0.1 REQUIRED)
add_executable(evaluate evaluate.cc)
target_link_libraries(evaluate PRIVATE gpeval::client)
