#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tool/model/device_events.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// The request, and its `shortage` if that is known.
[[nodiscard]] std::string shortage_headline(const model::Request& request);

/// Of the memory that has `caps`, or with none of the whole heap.
[[nodiscard]] std::string describe_room(std::optional<std::uint32_t> caps, std::uint64_t free_bytes,
                                        std::uint64_t largest_bytes);

/// For a heap that is fragmented or exhausted.
[[nodiscard]] std::string advice_on(model::Shortage shortage);
[[nodiscard]] std::string advice_on_lacking(const std::string& capabilities);

/// Works out why the request failed from the summaries printed around it, and sets its `shortage`.
/// Each summary has its totals.
[[nodiscard]] model::Explanation explain_shortage(model::Request& request,
                                                  const std::vector<model::HeapSummary>& summaries);

}  // namespace heapvet::analysis
