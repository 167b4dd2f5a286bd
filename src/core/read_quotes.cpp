#include "read_quotes.h"

#include <algorithm>

namespace graunt {
namespace {

constexpr std::size_t kNone = std::string_view::npos;

class Cells {
 public:
  Cells(std::string_view text, char delimiter) : text_(text), delimiter_(delimiter) {}

  /// Whether only padding stands between the start of a cell and `at`.
  bool starts(std::size_t at) const {
    while (at > 0 && is_padding(text_[at - 1])) {
      --at;
    }
    return at == 0 || is_boundary(text_[at - 1]) || text_.substr(0, at) == "\xEF\xBB\xBF";
  }

  /// One past the quote that properly closes the one at `at`, or `kNone`.
  std::size_t proper_end(std::size_t at) const {
    std::size_t end = at;
    do {
      end = text_.find('"', end + 1);
    } while (end != kNone && ++end < text_.size() && text_[end] == '"');
    std::size_t next = end;
    while (next < text_.size() && is_padding(text_[next])) {
      ++next;
    }
    return next >= text_.size() || is_boundary(text_[next]) ? end : kNone;
  }

  /// The broken cell that starts with the quote at `at`.
  std::string_view broken(std::size_t at) const {
    std::string_view line = text_.substr(at, text_.find_first_of("\r\n", at) - at);
    while (line.back() == delimiter_ || is_padding(line.back())) {
      line.remove_suffix(1);
    }
    const bool note = (at == 0 || text_[at - 1] == '\n') && line.back() == '"' &&
                      line.find(std::string{delimiter_, '"'}) == kNone;
    return note || (delimiter_ == ' ' && line.back() == '"')
               ? line
               : line.substr(0, line.find(delimiter_));
  }

 private:
  bool is_boundary(char c) const { return c == delimiter_ || c == '\n' || c == '\r'; }
  bool is_padding(char c) const { return (c == ' ' || c == '\t') && c != delimiter_; }

  std::string_view text_;
  char delimiter_;
};

void append_quoted(std::string_view cell, std::string& out) {
  if (cell.size() > 1 && cell.back() == '"') {
    cell = cell.substr(1, cell.size() - 2);
  }
  out += '"';
  for (const char c : cell) {
    out.append(c == '"' ? 2 : 1, c);
  }
  out += '"';
}

}  // namespace

MendedText mend_quotes(std::string_view text, char delimiter) {
  const Cells cells(text, delimiter);
  MendedText result;
  std::size_t copied = 0;
  for (std::size_t at = text.find('"'); at != kNone; at = text.find('"', at)) {
    const std::size_t end = cells.starts(at) ? cells.proper_end(at) : at + 1;
    if (end != kNone) {
      at = end;
      continue;
    }
    const std::string_view cell = cells.broken(at);
    if (cell.find('"', 1) == kNone) {
      const std::string_view before = text.substr(0, at);
      return {
          {},
          1 + static_cast<std::size_t>(std::count(before.begin(), before.end(), '\n'))};
    }
    result.text += text.substr(copied, at - copied);
    append_quoted(cell, result.text);
    copied = at += cell.size();
  }
  if (copied > 0) {
    result.text += text.substr(copied);
  }
  return result;
}

bool quotes_are_sound(std::istream& input, char delimiter) {
  constexpr std::size_t kBlock = 1 << 16;
  std::string block;
  std::string rest_of_line;
  while (input) {
    block.resize(kBlock);
    input.read(block.data(), kBlock);
    block.resize(input.gcount());
    if (std::getline(input, rest_of_line)) {
      block += rest_of_line + '\n';
    }
    const MendedText mended = mend_quotes(block, delimiter);
    if (!mended.text.empty() || mended.unmatched > 0) {
      return false;
    }
  }
  return input.eof() && !input.bad();
}

}  // namespace graunt
