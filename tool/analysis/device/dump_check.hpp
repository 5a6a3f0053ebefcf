// Holds what was read against what the device says that it sent.
#pragma once

#include <string>
#include <vector>

#include "tool/analysis/device/block_history.hpp"
#include "tool/model/device_events.hpp"

namespace heapvet::analysis {

/// Each way in which it is incomplete, in words. Empty if it is whole.
[[nodiscard]] std::vector<std::string> gaps_in_dump(const Listing& blocks,
                                                    const model::DumpEnd& end);
[[nodiscard]] std::vector<std::string> gaps_in_site_dump(const model::SiteDumpEnd::Totals& read,
                                                         const model::SiteDumpEnd& end);
[[nodiscard]] std::vector<std::string> gaps_in_trace(const model::TraceEnd& end);

/// Two live blocks cannot have one address, so the later is a record that was printed twice.
void drop_duplicates(Listing& blocks);

}  // namespace heapvet::analysis
