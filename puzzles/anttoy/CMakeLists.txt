gpeval_game(anttoy
  SOURCES syntax/lexer.cc syntax/parser.cc syntax/printer.cc syntax/program_file.cc syntax/source.cc syntax/tree.cc
          runtime/compiler.cc runtime/expression_compiler.cc runtime/number_text.cc runtime/scope.cc
          evolution/mutation.cc evolution/random_code.cc
          runtime/arithmetic.cc runtime/budget.cc runtime/collection.cc runtime/comparison.cc runtime/geometry.cc
          runtime/rounded_math.cc runtime/state_stack.cc runtime/value.cc
          library/collections.cc library/numbers.cc library/text.cc library/vectors.cc
          world/board.cc world/scan.cc world/senses.cc world/world.cc library/agents.cc library/library.cc
          colony.cc loader.cc evaluator.cc replay.cc evolution/variation.cc runtime/machine.cc
          game.cc generator.cc level.cc
  USES absl::inlined_vector absl::strings)
# Values are written field by field, and a wider load of them would stall.
target_compile_options(gpeval_anttoy PRIVATE -fno-tree-slp-vectorize)
# The machine inlines all that it can see, so it must see only its own file.
set_source_files_properties(runtime/machine.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
