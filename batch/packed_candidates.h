#pragma once

#include <absl/status/statusor.h>

#include <string>

#include "batch/candidates.h"
#include "gpeval/v1/batch.pb.h"

namespace gpeval {

// Borrows a message from anyone, after checking that its lengths match its data.
absl::StatusOr<CandidateSpan> ViewCandidates(const v1::PackedCandidates& packed);

void PackCandidates(const CandidateSpan& candidates, v1::PackedCandidates& packed);
// The same, except that a lone candidate far past the limits is cut down to a size that is still refused, but
// does not burst a message.
void PackForSending(const CandidateSpan& candidates, v1::PackedCandidates& packed);

void PackTexts(const google::protobuf::RepeatedPtrField<std::string>& texts, v1::PackedCandidates& packed);

}  // namespace gpeval
