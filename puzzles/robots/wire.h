#pragma once

#include <absl/status/statusor.h>

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "puzzles/robots/board.h"
#include "puzzles/robots/messages.h"

// The lines of the contest's protocol, each without its last LF. Readers take any number of spaces and tabs
// between words, and a final CR.
namespace gpeval::robots {

inline constexpr size_t kMaxLineBytes = size_t{1} << 20;
inline constexpr std::string_view kGreeting = "Player";

bool IsGreeting(std::string_view line);

// The size, then the rows from the south.
std::string BoardText(const Board& board);
absl::StatusOr<Square> ParseBoardSize(std::string_view line);

std::string IdentityText(const Identity& identity);
absl::StatusOr<Identity> ParseIdentity(std::string_view line);

std::string ParcelsText(std::span<const Parcel> parcels);
absl::StatusOr<std::vector<Parcel>> ParseParcels(std::string_view line);

std::string OrderText(const Order& order);

// Any other line gives Action::kMalformed.
Order ParseOrder(std::string_view line);

std::string ReportText(const Report& report);
absl::StatusOr<Report> ParseReport(std::string_view line);

// "gameover" for a survivor.
std::string_view FateWord(Fate fate);
std::string GoodbyeText(int64_t id, Fate fate, int64_t score, int64_t money);
bool IsGoodbye(std::string_view line);

}  // namespace gpeval::robots
