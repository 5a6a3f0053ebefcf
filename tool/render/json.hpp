#pragma once

#include <string>

#include "tool/model/comparison.hpp"
#include "tool/model/report.hpp"

namespace heapvet::render {

/// The whole report, as docs/json.md describes it. The result is ASCII.
[[nodiscard]] std::string render_json(const model::Report& report);
[[nodiscard]] std::string render_comparison_json(const model::Comparison& comparison);

}  // namespace heapvet::render
