#include "tool/analysis/device/explain_shortage.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "tool/analysis/splitters.hpp"
#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

using model::HeapSummary;
using model::Shortage;

std::uint64_t largest_of(const HeapSummary& summary) {
  return summary.totals->largest_free_bytes.value_or(summary.totals->free_bytes);
}

std::string describe(const HeapSummary& summary) {
  return describe_room(summary.caps, summary.totals->free_bytes, largest_of(summary));
}

/// How well a summary stands for the memory that could serve `caps`. One for fewer capabilities
/// covers all of that memory and more; one for others may miss some.
int closeness(const HeapSummary& summary, std::optional<std::uint32_t> caps) {
  if (!summary.caps || !caps) {
    return summary.caps ? 0 : -1;
  }
  const int shared = std::popcount(*summary.caps & *caps);
  return (*summary.caps & ~*caps) == 0 ? 100 + shared
                                       : shared - std::popcount(*summary.caps & ~*caps) - 1;
}

std::string describe_request(const model::Request& request) {
  return fmt::format("{}{} failed",
                     request.size_bytes
                         ? "a request for " + model::count_of(*request.size_bytes, "byte")
                         : "an allocation",
                     request.caps ? " with " + model::describe_caps(*request.caps) : "");
}

void judge_by_own_memory(const HeapSummary& own, model::Request& request,
                         model::Explanation& explanation) {
  const std::uint64_t size = *request.size_bytes;
  explanation.details.push_back(describe(own));
  if (own.caps == request.caps) {
    request.free_bytes = own.totals->free_bytes;
    request.largest_free_bytes = own.totals->largest_free_bytes;
  }
  if (own.totals->free_bytes < size) {
    request.shortage = Shortage::exhausted;
    const std::uint64_t allocated = own.totals->allocated_bytes;
    explanation.next_step =
        allocated != 0 && size > own.totals->free_bytes + allocated
            ? "That memory is smaller than the request even when empty: check the size asked for."
            : advice_on(request.shortage);
  } else if (largest_of(own) < sure_hole_bytes(size)) {
    request.shortage = Shortage::fragmented;
    explanation.next_step = advice_on(request.shortage);
  }
}

}  // namespace

std::string shortage_headline(const model::Request& request) {
  switch (request.shortage) {
    case Shortage::fragmented:
      return describe_request(request) + ": the heap is fragmented";
    case Shortage::exhausted:
      return describe_request(request) + ": the heap is exhausted";
    case Shortage::wrong_capabilities:
      return describe_request(request) + ": the room is only in memory of other capabilities";
    case Shortage::unknown:
      break;
  }
  return describe_request(request);
}

std::string describe_room(std::optional<std::uint32_t> caps, std::uint64_t free_bytes,
                          std::uint64_t largest_bytes) {
  return fmt::format("{} had {} free, and its largest block was {}.",
                     caps ? "Memory with " + model::describe_caps(*caps) : "The heap",
                     model::count_of(free_bytes, "byte"), model::count_of(largest_bytes, "byte"));
}

std::string advice_on(Shortage shortage) {
  return shortage == Shortage::fragmented
             ? "Allocate large buffers early and keep them, or ask for several smaller blocks."
             : "Look for a leak with heap tracing, or lower what is in use at one time.";
}

std::string advice_on_lacking(const std::string& capabilities) {
  return fmt::format(
      "Ask for {} only if this block needs it, or move other data out of that memory.",
      capabilities);
}

model::Explanation explain_shortage(model::Request& request,
                                    const std::vector<HeapSummary>& summaries) {
  model::Explanation explanation{.headline = describe_request(request)};
  if (!request.size_bytes || summaries.empty()) {
    for (const HeapSummary& summary : summaries) {
      explanation.details.push_back(describe(summary));
    }
    explanation.details.push_back(fmt::format(
        "The log does not say {}, so fragmentation, exhaustion and wrong capabilities look alike.",
        request.size_bytes ? "what was free" : "how much was asked for"));
    explanation.next_step =
        "Register a callback with heap_caps_register_failed_alloc_callback() that prints the size "
        "and calls heap_caps_print_heap_info(caps).";
    return explanation;
  }

  // Of equally close ones, the last printed.
  const HeapSummary& own = *std::max_element(
      summaries.rbegin(), summaries.rend(), [&](const HeapSummary& a, const HeapSummary& b) {
        return closeness(a, request.caps) < closeness(b, request.caps);
      });
  judge_by_own_memory(own, request, explanation);
  const auto roomy = std::ranges::find_if(summaries, [&](const HeapSummary& other) {
    return other.caps && request.caps && (*request.caps & ~*other.caps) != 0 &&
           largest_of(other) >= *request.size_bytes;
  });
  const bool has_own_room = own.caps == request.caps && request.shortage == Shortage::unknown;
  const bool is_fragmented = request.shortage == Shortage::fragmented;
  if (roomy != summaries.end() && !has_own_room) {
    if (&*roomy != &own) {
      explanation.details.push_back(describe(*roomy));
    }
    const std::string lacking = model::describe_caps(*request.caps & ~*roomy->caps);
    explanation.details.push_back(
        fmt::format("That block would do, but is probably in memory without {}.", lacking));
    if (!is_fragmented) {
      request.shortage = Shortage::wrong_capabilities;
      explanation.next_step = advice_on_lacking(lacking);
    }
  }

  explanation.headline = shortage_headline(request);
  if (request.shortage == Shortage::unknown) {
    explanation.details.emplace_back(
        "That would have done, so the heap has changed since, or the request needed alignment.");
    explanation.next_step = "Call heap_caps_print_heap_info(caps) in the failure callback.";
  }
  return explanation;
}

}  // namespace heapvet::analysis
