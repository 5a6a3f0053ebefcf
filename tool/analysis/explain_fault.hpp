#pragma once

#include <cstdint>
#include <string_view>

#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// The party whose line heads the report: the offending call or access where that is known, and
/// otherwise whoever freed or owns the block.
[[nodiscard]] const model::Actor& blamed_party(const model::Fault& fault);

/// Words a fault from its evidence. "Here" is blamed_party(); the location is left to the caller.
[[nodiscard]] model::Explanation explain_fault(const model::Fault& fault,
                                               std::uint32_t pointer_bytes,
                                               std::string_view quarantine_option = "--quarantine");

}  // namespace heapvet::analysis
