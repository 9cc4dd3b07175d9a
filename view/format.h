#pragma once

#include <cstdint>

namespace gpeval {

enum class Format : uint8_t { kTable, kCsv, kJson };

}  // namespace gpeval
