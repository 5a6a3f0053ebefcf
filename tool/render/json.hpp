#pragma once

#include <string>

#include "tool/model/report.hpp"

namespace heapvet::render {

/// Raised only when a key is removed or changes its meaning.
inline constexpr int json_format = 1;

/// The whole report, as docs/json.md describes it. The result is ASCII.
[[nodiscard]] std::string render_json(const model::Report& report);

}  // namespace heapvet::render
