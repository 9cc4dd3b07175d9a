#include "batch/packed_candidates.h"

#include <numeric>

#include "base/status.h"
#include "batch/limits.h"

namespace gpeval {

absl::StatusOr<CandidateSpan> ViewCandidates(const v1::PackedCandidates& packed) {
  if (packed.lengths().empty() && packed.data().empty()) return CandidateSpan{};
  if (packed.encoding() < v1::ENCODING_TEXT || packed.encoding() > v1::ENCODING_UINT32) {
    return Invalid(
        "packed.encoding must be ENCODING_TEXT, ENCODING_UINT8, ENCODING_UINT16 or ENCODING_UINT32");
  }
  const auto encoding = static_cast<Encoding>(packed.encoding());
  const std::span<const uint32_t> lengths(packed.lengths().data(), packed.lengths().size());
  const uint64_t bytes = std::accumulate(lengths.begin(), lengths.end(), uint64_t{0}) * UnitBytes(encoding);
  if (bytes != packed.data().size()) {
    return Invalid("packed.lengths add up to {} bytes, but packed.data has {}", bytes, packed.data().size());
  }
  return CandidateSpan{encoding, packed.data(), lengths};
}

void PackCandidates(const CandidateSpan& candidates, v1::PackedCandidates& packed) {
  packed.set_encoding(static_cast<v1::Encoding>(candidates.encoding));
  packed.mutable_data()->assign(candidates.data);
  packed.mutable_lengths()->Assign(candidates.lengths.data(), candidates.lengths.data() + candidates.size());
}

void PackForSending(const CandidateSpan& candidates, v1::PackedCandidates& packed) {
  constexpr size_t kGiantBytes = 2 * kMaxCandidateTextBytes;
  if (candidates.size() != 1 || candidates.data.size() <= kGiantBytes)
    return PackCandidates(candidates, packed);
  const auto length = static_cast<uint32_t>(kGiantBytes / UnitBytes(candidates.encoding));
  PackCandidates({candidates.encoding, candidates.data.substr(0, kGiantBytes), {&length, 1}}, packed);
}

void PackTexts(const google::protobuf::RepeatedPtrField<std::string>& texts, v1::PackedCandidates& packed) {
  packed.Clear();
  packed.set_encoding(v1::ENCODING_TEXT);
  packed.mutable_lengths()->Reserve(texts.size());
  for (const std::string& text : texts) {
    packed.mutable_data()->append(text);
    packed.add_lengths(static_cast<uint32_t>(text.size()));
  }
}

}  // namespace gpeval
