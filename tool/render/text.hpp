#pragma once

#include <string>

#include "tool/model/comparison.hpp"
#include "tool/model/report.hpp"

namespace heapvet::render {

struct TextOptions {
  bool uses_colour = false;
  /// Otherwise long lists are cut, and say how much is left out.
  bool shows_all = false;
};

/// The report for a terminal. Its only control characters are line breaks and its own colours.
[[nodiscard]] std::string render_text(const model::Report& report, const TextOptions& options);
[[nodiscard]] std::string render_comparison_text(const model::Comparison& comparison,
                                                 const TextOptions& options);

}  // namespace heapvet::render
