#pragma once

#include <string>

#include "gpeval/v1/status.pb.h"
#include "view/format.h"

namespace gpeval {

// JSON is one line with the message's own field names. CSV has a row for each worker.
std::string FormatStatus(const v1::ClusterStatus& status, Format format);

}  // namespace gpeval
