// What the byte-lane kernels share, above all the transposition between "a candidate a row" and "a candidate
// a lane". Highway includes this file once per target, hence the toggling guard.
#if defined(GPEVAL_SIMD_TRANSPOSE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef GPEVAL_SIMD_TRANSPOSE_INL_H
#undef GPEVAL_SIMD_TRANSPOSE_INL_H
#else
#define GPEVAL_SIMD_TRANSPOSE_INL_H
#endif

#include <hwy/highway.h>

#include <cstddef>
#include <cstdint>

HWY_BEFORE_NAMESPACE();
namespace gpeval::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using ByteTag = hn::ScalableTag<uint8_t>;
using Bytes = hn::Vec<ByteTag>;
using ByteMask = hn::Mask<ByteTag>;

inline constexpr size_t kByteLanes = hn::MaxLanes(ByteTag());
inline constexpr size_t kTileRows = 16;

// One byte for each lane, in memory.
struct alignas(kByteLanes) Row {
  uint8_t lane[kByteLanes];

  HWY_INLINE Bytes Get() const { return hn::Load(ByteTag(), lane); }
  HWY_INLINE void Set(Bytes bytes) { hn::Store(bytes, ByteTag(), lane); }
};

// Sixteen consecutive bytes for each lane, placed so that TransposeTile needs no shuffle across blocks.
struct Tile {
  Row rows[kTileRows];

  uint8_t* BytesOf(size_t lane) { return rows[lane % kTileRows].lane + lane / kTileRows * kTileRows; }
  const uint8_t* BytesOf(size_t lane) const {
    return rows[lane % kTileRows].lane + lane / kTileRows * kTileRows;
  }
};

// From a Tile's rows, makes 16 rows of which row i has every lane's byte i. It is its own inverse.
HWY_INLINE void TransposeTile(const Row* from, Row* to) {
  Bytes rows[kTileRows];
  for (size_t i = 0; i < kTileRows; ++i) rows[i] = from[i].Get();
  // Four perfect shuffles swap the four bits of the row number with those of the column number.
  for (int pass = 0; pass < 4; ++pass) {
    Bytes shuffled[kTileRows];
    for (size_t i = 0; i < kTileRows / 2; ++i) {
      shuffled[2 * i] = hn::InterleaveLower(ByteTag(), rows[i], rows[i + kTileRows / 2]);
      shuffled[2 * i + 1] = hn::InterleaveUpper(ByteTag(), rows[i], rows[i + kTileRows / 2]);
    }
    for (size_t i = 0; i < kTileRows; ++i) rows[i] = shuffled[i];
  }
  for (size_t i = 0; i < kTileRows; ++i) to[i].Set(rows[i]);
}

HWY_INLINE Bytes Splat(size_t byte) { return hn::Set(ByteTag(), static_cast<uint8_t>(byte)); }

HWY_INLINE ByteMask IsZero(Bytes bytes) { return hn::Eq(bytes, Splat(0)); }

// `table` has 16 aligned entries.
HWY_INLINE Bytes LookUp(const uint8_t* table, Bytes indexes) {
  return hn::TableLookupBytes(hn::LoadDup128(ByteTag(), table), indexes);
}

// Bit i is lane i.
HWY_INLINE uint64_t LaneBits(ByteMask mask) {
  uint64_t bits = 0;
  hn::StoreMaskBits(ByteTag(), mask, reinterpret_cast<uint8_t*>(&bits));
  return bits;
}

HWY_INLINE ByteMask LaneMask(uint64_t bits) {
  return hn::LoadMaskBits(ByteTag(), reinterpret_cast<const uint8_t*>(&bits));
}

}  // namespace gpeval::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
