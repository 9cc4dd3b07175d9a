#include "batch/candidates.h"

#include <algorithm>
#include <numeric>

namespace gpeval {

CandidateSpan CandidateSpan::Take(size_t count) {
  if (count >= size()) {
    const CandidateSpan all = *this;
    *this = {encoding, {}, {}};
    return all;
  }
  const std::span<const uint32_t> first = lengths.first(count);
  const size_t bytes = std::reduce(first.begin(), first.end(), size_t{0}) * UnitBytes(encoding);
  const CandidateSpan taken{encoding, data.substr(0, bytes), first};
  data.remove_prefix(bytes);
  lengths = lengths.subspan(count);
  return taken;
}

CandidateSpan CandidateSpan::TakeAtMost(size_t count, size_t max_bytes) {
  if (data.size() <= max_bytes) return Take(count);
  count = std::min(count, size());
  size_t fitting = 0;
  for (size_t bytes = 0; fitting < count; ++fitting) {
    bytes += lengths[fitting] * UnitBytes(encoding);
    if (bytes > max_bytes && fitting > 0) break;
  }
  return Take(fitting);
}

void CandidateBuffer::AddTokens(std::span<const uint32_t> tokens) {
  const size_t unit = UnitBytes(encoding_);
  for (const uint32_t& token : tokens) data_.append(reinterpret_cast<const char*>(&token), unit);
  lengths_.push_back(static_cast<uint32_t>(tokens.size()));
}

}  // namespace gpeval
