// `--fail-at` and `--fail-each`: numbers the program's allocations, and fails the chosen one.
#pragma once

#include <cstddef>

#include "ports/posix/preload/memory/call.hpp"
#include "protocol/journal.hpp"

namespace heapvet::preload::injection {

/// Fails if there is no memory.
bool start(const journal::Settings& settings);

[[nodiscard]] bool is_on();

/// Counts the request, unless it is for the host. Call without the lock. With a `caller`,
/// the frames above the one that it returns to are the library's.
[[nodiscard]] bool fails(SiteId site, const Origin& origin, std::size_t size, Address caller = 0);

}  // namespace heapvet::preload::injection
