gpeval_game(lemmings
  SOURCES bricks.cc bricks_to_go.cc emulator.cc game.cc generator.cc guide.cc level.cc level_file.cc
          plain_evaluator.cc replay.cc run_tables.cc step_tables.cc trail.cc tuned_evaluator.cc variation.cc
          workloads.cc
          solvers/attempt.cc solvers/decision_tree.cc solvers/flow_program.cc solvers/formula.cc solvers/gradient.cc
          solvers/move_rules.cc solvers/relaxed_run.cc solvers/rule_learning.cc solvers/search.cc solvers/solve.cc
          solvers/state_graph.cc solvers/unrolling.cc
  KERNELS run_kernel.cc step_kernel.cc)

if(GPEVAL_SOLVERS)
  find_package(PkgConfig REQUIRED)
  pkg_check_modules(CBC REQUIRED IMPORTED_TARGET cbc)
  find_library(CADICAL cadical REQUIRED)
  target_sources(gpeval_lemmings PRIVATE solvers/milp.cc solvers/sat.cc)
  target_link_libraries(gpeval_lemmings PRIVATE PkgConfig::CBC ${CADICAL})
  target_compile_definitions(gpeval_lemmings PUBLIC GPEVAL_SOLVERS)
  # CBC's headers define many unscoped names.
  set_source_files_properties(solvers/milp.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endif()
