#ifndef GRAUNT_CORE_READ_QUOTES_H
#define GRAUNT_CORE_READ_QUOTES_H

#include <cstddef>
#include <istream>
#include <string>
#include <string_view>

namespace graunt {

struct MendedText {
  std::string text;           ///< empty if the quotes were in order
  std::size_t unmatched = 0;  ///< the line, from 1, of a quote that nothing closes; or 0
};

/// Rewrites the quoted cells of delimited text that break the rules of CSV, so that they
/// read as they stand. `data.table::fread()` can crash on such a cell. A broken cell ends
/// at the next delimiter, unless it is the whole of its line, as a note is.
MendedText mend_quotes(std::string_view text, char delimiter);

/// True only if `mend_quotes()` would find nothing wrong. It holds a block of lines at a
/// time, so a quoted cell that runs across two blocks gives false, as does a failed read.
bool quotes_are_sound(std::istream& input, char delimiter);

}  // namespace graunt

#endif
