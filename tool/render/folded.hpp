// Folded stacks, as speedscope, flamegraph.pl and Pyroscope read them: "main;parse;copy 120".
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "tool/model/report.hpp"

namespace heapvet::render {

enum class FoldedMeasure : std::uint8_t { leaked, peak, live, allocated, calls };

/// One line for each stack whose amount is above 0. Nothing if the report lacks the measure.
[[nodiscard]] std::optional<std::string> render_folded(const model::Report& report,
                                                       FoldedMeasure measure);

}  // namespace heapvet::render
