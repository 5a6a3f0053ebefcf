#pragma once

#include <string>

#include "tool/model/report.hpp"

namespace heapvet::render {

/// The whole report, as docs/json.md describes it. The result is ASCII.
[[nodiscard]] std::string render_json(const model::Report& report);

}  // namespace heapvet::render
