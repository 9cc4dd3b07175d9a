#pragma once

#include <absl/status/status.h>

#include <cstdint>
#include <string_view>

namespace google::protobuf {
class Message;
}

// Reads a message's JSON form. Protobuf's own reader reports no lines, and lets repeated fields and
// misplaced brackets through. Fields may be messages, lists, strings, booleans, integers and doubles.
namespace gpeval {

// Faults are LineErrors that name the field.
absl::Status ReadJson(std::string_view text, google::protobuf::Message& message);

// The line on which the field at `path` starts, or else the nearest field around it. Overwrites `scratch`.
int64_t FindJsonLine(std::string_view text, std::string_view path, google::protobuf::Message& scratch);

}  // namespace gpeval
