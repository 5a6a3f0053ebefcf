// Puts what a device said about the use of its heap into a report.
#pragma once

#include <vector>

#include "tool/analysis/device/device_facts.hpp"
#include "tool/analysis/stack_resolver.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// Sets the profile and the peak. `report` has its leaks. `incidents` are at their positions in the
/// log.
void add_device_profile(const DeviceFacts& facts, BlockHistory& blocks,
                        const std::vector<model::Mark>& incidents, StackResolver& stacks,
                        model::Report& report);

}  // namespace heapvet::analysis
