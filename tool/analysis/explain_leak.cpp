#include "tool/analysis/explain_leak.hpp"

#include <fmt/core.h>

#include "tool/analysis/frame_roles.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {

model::Explanation explain_leak(const model::LeakSite& site, bool includes_other_sites,
                                const StackResolver& stacks) {
  const auto& [total, indirect, smallest_bytes, largest_bytes] = site.blocks;
  const model::Stack& stack = site.allocated.stack;
  const bool is_one_block = total.blocks == 1;

  model::Explanation explanation{.location = stacks.location_of(stack)};
  explanation.headline =
      fmt::format("{}{} {} lost", model::describe(total),
                  explanation.location ? " allocated here" : "", total.bytes == 1 ? "was" : "were");

  auto& details = explanation.details;
  if (!is_one_block) {
    details.push_back(
        smallest_bytes == largest_bytes
            ? fmt::format("Each block is {}.", model::count_of(largest_bytes, "byte"))
            : fmt::format("The blocks are from {} to {} bytes.", smallest_bytes, largest_bytes));
  }
  if (indirect.blocks == total.blocks) {
    details.push_back(fmt::format("Only other lost blocks point to {}: fix their leak first.",
                                  is_one_block ? "it" : "them"));
  } else if (indirect.blocks != 0) {
    details.push_back(fmt::format("Other lost blocks point to {} of them ({}).", indirect.blocks,
                                  model::count_of(indirect.bytes, "byte")));
  }

  if (includes_other_sites) {
    details.emplace_back(
        "The table of call sites was full, so these come from any number of sites.");
    explanation.next_step = "To record fewer distinct stacks, lower --frames.";
  } else if (!stack.frames.empty()) {
    const model::Frame& first = stacks.frame(stack.frames.front());
    if (first.is_system || is_wrapper(first)) {
      details.emplace_back("Every recorded frame is in a system library or an allocation wrapper.");
      explanation.next_step = "If the stack is cut short, raise --frames to see the caller.";
    }
  }
  return explanation;
}

}  // namespace heapvet::analysis
