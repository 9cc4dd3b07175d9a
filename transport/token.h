#pragma once

#include <absl/status/status.h>

#include <string_view>

namespace gpeval {

inline constexpr char kTokenKey[] = "authorization";
inline constexpr std::string_view kTokenPrefix = "Bearer ";

// Whether metadata can carry it. The error does not show it.
absl::Status CheckTokenForm(std::string_view token);

// Takes a time that tells nothing of where they differ.
bool TokensEqual(std::string_view a, std::string_view b);

}  // namespace gpeval
