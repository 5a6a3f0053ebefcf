#pragma once

#include <cstdint>

#include "esp_err.h"
#include "runtime/base/word.hpp"

namespace heapvet {

/// As heap_caps_add_region_with_caps. `name` is that of the type of memory, and must last.
[[gnu::cold]] esp_err_t add_region(Range memory, const std::uint32_t* caps, const char* name);

}  // namespace heapvet
