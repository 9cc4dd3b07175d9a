#include "puzzles/text/line_reader.h"

#include "base/strings.h"
#include "batch/limits.h"

namespace gpeval {
namespace {

// Files joined with `cat` keep their marks at the start of lines.
constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
constexpr size_t kKeptLineBytes = kMaxCandidateTextBytes + 1;

}  // namespace

void CandidateLineReader::Feed(std::string_view bytes) {
  text_.erase(0, position_);
  position_ = 0;
  if (text_.size() > kKeptLineBytes) text_.resize(kKeptLineBytes);
  decoder_.Feed(bytes, text_);
}

void CandidateLineReader::Finish() {
  decoder_.Finish(text_);
  text_ += '\n';
}

std::optional<CandidateLine> CandidateLineReader::Next() {
  while (true) {
    const size_t end = text_.find('\n', position_);
    if (end == std::string::npos) return std::nullopt;
    std::string_view line = std::string_view(text_).substr(position_, end - position_);
    position_ = end + 1;
    ++line_number_;
    if (line.size() >= kKeptLineBytes) {
      // Trimming could bring a cut line back under the limit.
      line = line.substr(0, kKeptLineBytes);
    } else {
      if (line.starts_with(kByteOrderMark)) line.remove_prefix(kByteOrderMark.size());
      line = Trim(line);
    }
    if (!line.empty() && line.front() != '#') return CandidateLine{line, line_number_};
  }
}

}  // namespace gpeval
