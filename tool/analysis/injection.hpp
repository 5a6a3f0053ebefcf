// Allocations that `heapvet run` makes fail on purpose, and what comes of them.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "tool/analysis/options.hpp"
#include "tool/analysis/stack_resolver.hpp"
#include "tool/model/recording.hpp"
#include "tool/model/report.hpp"
#include "tool/symbols/symbolizer.hpp"

namespace heapvet::analysis {

/// Under --fail-at: says which allocation failed, and ties the report's findings to it.
void explain_injection(const model::Recording& recording, StackResolver& stacks,
                       model::Report& report);

/// The number of each site's first allocation, in order. A recursion counts once.
[[nodiscard]] std::vector<std::uint64_t> first_allocations(const model::Recording& recording,
                                                           symbols::Symbolizer& symbolizer,
                                                           const Options& options);

/// Adds the run to `unfailed.sweep`: as an error path if it has findings that `unfailed` lacks, or
/// did not end within `timeout_seconds`. `command` reproduces it.
void add_failed_run(const model::Report& failed, std::optional<double> timeout_seconds,
                    const std::string& command, model::Report& unfailed);

/// Completes the summary once all runs have been added.
void conclude_sweep(model::Report& report);

/// Both are for an allocation that did fail.
[[nodiscard]] model::Explanation explain_injected(const model::Injection& injection,
                                                  const model::FrameTable& frames);
[[nodiscard]] model::Explanation explain_error_path(const model::ErrorPath& path,
                                                    const model::FrameTable& frames);

}  // namespace heapvet::analysis
