#pragma once

#include <cstddef>

#include "ports/posix/preload/stacks/unwinder.hpp"

namespace heapvet::preload {

/// Whether the call asks for memory that a firmware would not: for the loader, for the start-up of
/// the C and C++ libraries, or for a stream's buffer. An exception is among them, as it has a pool
/// to fall back on. Slow. It takes the loader's lock, so the caller must not hold ours.
/// With a `caller`, the stack starts at the frame that it returns to.
[[nodiscard]] bool is_for_the_host(const Origin& origin, std::size_t size, Address caller = 0);

}  // namespace heapvet::preload
