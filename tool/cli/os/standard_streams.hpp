#pragma once

#include <string_view>

namespace heapvet::cli {

/// Fills any of descriptors 0 to 2 that is closed, so that no file of ours takes its place and
/// receives the report. The program still finds them closed.
void reserve_standard_descriptors();

/// Each returns whether all was written.
bool write_standard_output(std::string_view text);
bool write_standard_error(std::string_view text);

/// On a terminal only, and never against NO_COLOR or TERM=dumb.
[[nodiscard]] bool standard_error_takes_colour();

}  // namespace heapvet::cli
