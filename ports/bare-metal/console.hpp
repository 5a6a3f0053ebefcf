// A chip's one console, for a Platform's `write` and `abort`.
#pragma once

#include <string_view>

#include "runtime/api/platform_defaults.hpp"

namespace heapvet::bare_metal {

/// Passes text to heapvet_console_write. Text that interrupts other text waits for its end.
void write(Channel channel, std::string_view text);

[[noreturn]] void abort(const char* message);

}  // namespace heapvet::bare_metal
