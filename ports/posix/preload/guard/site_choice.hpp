// `--guard-site`: only the tool can read debug information, so it is asked about each new stack.
#pragma once

#include "protocol/journal.hpp"
#include "runtime/base/actor.hpp"

namespace heapvet::preload::guard {

/// The journal is attached.
journal::GuardState& shared_state();

/// Waits for the tool's answer the first time. The caller locks.
bool is_chosen(SiteId site);

}  // namespace heapvet::preload::guard
