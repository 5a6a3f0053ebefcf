#pragma once

#include <string_view>

namespace heapvet::render {

/// The whole page, with "{{report}}" where the data goes. embed.cmake generates it.
[[nodiscard]] std::string_view page_template();

}  // namespace heapvet::render
