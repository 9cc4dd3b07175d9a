#pragma once

#include <string>
#include <vector>

#include "view/format.h"

namespace gpeval {

// Rows of text under a header, which is rows[0]. In JSON, a list of objects.
std::string FormatRecords(std::vector<std::vector<std::string>> rows, Format format);

}  // namespace gpeval
