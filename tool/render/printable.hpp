// Symbols, paths, source lines and task names are arbitrary bytes. These make them safe to show.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace heapvet::render {

/// Replaces each byte that is not part of well-formed UTF-8 with U+FFFD.
[[nodiscard]] std::string valid_utf8(std::string_view bytes);

/// Also spells out whatever a terminal would act on, line breaks included: ESC becomes "\x1b".
[[nodiscard]] std::string printable(std::string_view bytes);

/// The number of characters in valid UTF-8.
[[nodiscard]] std::size_t character_count(std::string_view text);

}  // namespace heapvet::render
