#pragma once

#include <string>

#include "tool/model/report.hpp"

namespace heapvet::render {

/// The report as one page that needs no other file: see docs/html.md. It depends on nothing but
/// `report`, and not on how that numbers its frames. Long lists are cut to keep it under 5 MB.
[[nodiscard]] std::string render_html(const model::Report& report);

}  // namespace heapvet::render
