#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "batch/fitness_table.h"

namespace gpeval {

// Adds one case's value in each column to a row, for games that play case after case from case 0 on.
inline void AddCase(std::span<const int64_t> values, size_t row, size_t case_index, FitnessTable& table) {
  const bool solved_so_far = case_index == 0 || table.column(kSolved)[row] != 0;
  for (size_t column = 0; column < values.size(); ++column) {
    table.column(column)[row] += values[column];
    if (table.cases() > 0) table.case_column(column)[row * table.cases() + case_index] = values[column];
  }
  table.column(kSolved)[row] = solved_so_far ? values[kSolved] : 0;
}

}  // namespace gpeval
