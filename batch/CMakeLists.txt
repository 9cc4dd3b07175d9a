gpeval_library(batch
  SOURCES candidates.cc fitness_table.cc packed_candidates.cc packed_fitness.cc
  USES gpeval_base gpeval_proto)
# Its loops over whole columns gain from the vectoriser.
set_source_files_properties(packed_candidates.cc packed_fitness.cc PROPERTIES COMPILE_OPTIONS -O3)
