#include "gpeval/fitness.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "base/strings.h"
#include "batch/packed_candidates.h"
#include "batch/packed_fitness.h"

namespace gpeval {
namespace {

std::vector<int64_t> Values(const google::protobuf::RepeatedPtrField<v1::Column>& columns,
                            std::string_view name) {
  for (const v1::Column& column : columns) {
    if (column.name() != name) continue;
    std::vector<int64_t> values(column.packed_values().size() / column.value_bytes());
    ReadColumn(column, 0, values);
    return values;
  }
  throw std::out_of_range("no fitness column " + Quoted(name));
}

v1::PackedCandidates Pack(const CandidateBuffer& buffer) {
  v1::PackedCandidates packed;
  PackCandidates(buffer.span(), packed);
  return packed;
}

}  // namespace

v1::PackedCandidates FromTexts(std::span<const std::string> texts) {
  CandidateBuffer buffer(Encoding::kText);
  for (const std::string& text : texts) buffer.Add(text);
  return Pack(buffer);
}

v1::PackedCandidates FromTokens(std::span<const std::vector<uint32_t>> candidates) {
  uint32_t used_bits = 0;
  for (const std::vector<uint32_t>& tokens : candidates) {
    for (const uint32_t token : tokens) used_bits |= token;
  }
  CandidateBuffer buffer(EncodingFor(size_t{used_bits} + 1));
  for (const std::vector<uint32_t>& tokens : candidates) buffer.AddTokens(tokens);
  return Pack(buffer);
}

Fitness::Fitness(v1::Fitness message) : message_(std::move(message)) {}

std::vector<int64_t> Fitness::Column(std::string_view name) const { return Values(message_.columns(), name); }
std::vector<int64_t> Fitness::CaseColumn(std::string_view name) const {
  return Values(message_.case_columns(), name);
}

std::string_view Fitness::Error(size_t row) const {
  const auto found =
      std::partition_point(message_.errors().begin(), message_.errors().end(),
                           [&](const v1::CandidateNote& error) { return error.index() < row; });
  return found != message_.errors().end() && found->index() == row ? found->message() : std::string_view();
}

}  // namespace gpeval
