#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <string_view>

namespace gpeval::anttoy {

// From the top left, with y growing downward.
struct Tile {
  int x = 0;
  int y = 0;

  bool operator==(const Tile&) const = default;
};

// As programs see them, with dy pointing up.
struct Offset {
  int64_t dx = 0;
  int64_t dy = 0;

  int64_t distance() const { return std::abs(dx) + std::abs(dy); }
  bool operator==(const Offset&) const = default;
};

inline Offset OffsetBetween(Tile from, Tile to) { return {to.x - from.x, from.y - to.y}; }

// In the order in which Path tries them.
enum class Direction : uint8_t { kRight, kLeft, kDown, kUp };
inline constexpr Offset kDirectionOffsets[] = {{1, 0}, {-1, 0}, {0, -1}, {0, 1}};
inline constexpr std::u16string_view kDirectionNames[] = {u"RIGHT", u"LEFT", u"DOWN", u"UP"};

// What looking at a tile can give: its colour, the kind of its top object, off the board, or out of range.
enum class Sight : uint8_t {
  kWhite,
  kBlack,
  kGray,
  kBlue,
  kRed,
  kGreen,
  kCyan,
  kYellow,
  kMagenta,
  kLightGray,
  kDarkGray,
  kOrange,
  kPink,
};
inline constexpr size_t kFindableSights = static_cast<size_t>(Sight::kOrange);
inline constexpr std::u16string_view kSightNames[] = {
    u"WHITE",  u"BLACK",   u"GRAY",       u"BLUE",      u"RED",    u"GREEN", u"CYAN",
    u"YELLOW", u"MAGENTA", u"LIGHT GRAY", u"DARK GRAY", u"ORANGE", u"PINK"};

inline bool IsAgent(Sight kind) { return kind == Sight::kBlue || kind == Sight::kGreen; }
inline bool IsTrap(Sight kind) { return kind == Sight::kLightGray || kind == Sight::kDarkGray; }

}  // namespace gpeval::anttoy
