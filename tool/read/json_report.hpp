#pragma once

#include <cstddef>
#include <string_view>

#include "tool/model/report.hpp"
#include "tool/read/byte_source.hpp"

namespace heapvet::read {

/// How much of an input `is_json_report` should see: a report's keys may come in any order.
inline constexpr std::size_t json_telling_bytes = 64 * 1024;

/// Whether an input that starts with these bytes is meant as a report, damaged or not. A log that
/// has JSON on its first lines is not.
[[nodiscard]] bool is_json_report(std::string_view start);

/// Reads what docs/json.md describes, in UTF-8 or UTF-16. What an older or shorter report lacks is
/// left empty. Throws std::runtime_error, naming the file and the place, if the report is damaged
/// or of a newer format.
[[nodiscard]] model::Report read_json_report(ByteSource& source);

}  // namespace heapvet::read
