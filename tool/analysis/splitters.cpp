#include "tool/analysis/splitters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string>
#include <string_view>

#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

std::string describe_gain(const model::RecordedSplit& split, std::uint64_t hole_bytes,
                          std::uint64_t request_bytes) {
  model::Usage freed;
  for (const model::RecordedSplitter& block : split.blocks) {
    freed += {block.size_bytes, 1};
  }
  std::string subject = "the best one of the blocks below";
  if (freed.blocks == 1) {
    subject = "the block below";
  } else if (split.joined_bytes) {
    subject = fmt::format("the {} blocks below, {} in all,", freed.blocks,
                          model::count_of(freed.bytes, "byte"));
  }
  std::string_view outcome = "would still not fit";
  if (hole_bytes >= request_bytes) {
    outcome =
        hole_bytes >= sure_hole_bytes(request_bytes) ? "would fit" : "would probably just fit";
  }
  return fmt::format("Freeing {} would leave a hole of {}: the request {}.", subject,
                     model::count_of(hole_bytes, "byte"), outcome);
}

}  // namespace

std::uint64_t sure_hole_bytes(std::uint64_t request_bytes) {
  return request_bytes + std::max<std::uint64_t>(request_bytes / 16, 16);
}

void add_splitters(const model::RecordedSplit& split, StackResolver& stacks, model::Fault& fault) {
  auto& request = fault.facts.request;
  if (split.blocks.empty() || !request || !request->size_bytes ||
      request->shortage != model::Shortage::fragmented) {
    return;
  }
  std::uint64_t hole_bytes = split.joined_bytes.value_or(0);
  for (const model::RecordedSplitter& block : split.blocks) {
    const model::Stack stack = stacks.heap_call(block.allocated.stack);
    fault.splitters.push_back({block.address,
                               block.size_bytes,
                               block.hole_bytes,
                               {stack, block.allocated.task},
                               stacks.location_of(stack)});
    hole_bytes = std::max(hole_bytes, block.hole_bytes);
  }
  std::ranges::stable_sort(fault.splitters, std::greater{}, &model::Splitter::hole_bytes);
  request->hole_bytes = hole_bytes;
  request->would_fit = hole_bytes >= *request->size_bytes;

  model::Explanation& explanation = fault.explanation;
  explanation.details.push_back(describe_gain(split, hole_bytes, *request->size_bytes));
  if (split.is_long_lived) {
    explanation.details.push_back(
        fmt::format("The heap dump before had {} too: probably long-lived.",
                    split.blocks.size() == 1 ? "it" : "them"));
  }
  if (std::ranges::none_of(fault.splitters,
                           [](const auto& block) { return block.location.has_value(); })) {
    explanation.details.emplace_back(
        "No owner is known. A heap trace dump in the same log would name those that it lists.");
  }
  if (hole_bytes >= *request->size_bytes) {
    explanation.next_step =
        "Allocate long-lived blocks at start-up or from a pool, or allocate the large buffer "
        "early and keep it.";
  }
}

}  // namespace heapvet::analysis
