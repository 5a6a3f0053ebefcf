#include "tool/analysis/explain_leak.hpp"

#include <fmt/core.h>

#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

using Shape = model::Trend::Shape;

bool is_from_site_dump(const LeakEvidence& evidence) {
  return evidence.is_checked || (evidence.trend && evidence.trend->is_from_site_dump);
}

void describe_blocks(const model::LeakSite& site, bool are_sizes_known,
                     model::Explanation& explanation) {
  const auto& [total, indirect, smallest_bytes, largest_bytes] = site.blocks;
  const bool is_one_block = total.blocks == 1;
  auto& details = explanation.details;
  if (!is_one_block && are_sizes_known) {
    details.push_back(
        smallest_bytes == largest_bytes
            ? fmt::format("Each block is {}.", model::count_of(largest_bytes, "byte"))
            : fmt::format("The blocks are from {} to {} bytes.", smallest_bytes, largest_bytes));
  }
  if (site.memory != model::MemoryType::unknown) {
    details.push_back(
        fmt::format("{} in {}.", is_one_block ? "It is" : "They are",
                    site.memory == model::MemoryType::psram ? "PSRAM" : "internal RAM"));
  }
  if (indirect.blocks == total.blocks) {
    details.push_back(fmt::format("Only other lost blocks point to {}: fix their leak first.",
                                  is_one_block ? "it" : "them"));
  } else if (indirect.blocks != 0) {
    details.push_back(fmt::format("Other lost blocks point to {} of them ({}).", indirect.blocks,
                                  model::count_of(indirect.bytes, "byte")));
  }
}

void describe_trend(const model::LeakSite& site, const model::Trend& trend,
                    model::Explanation& explanation) {
  const std::string evidence =
      trend.dumps != 0 ? model::count_of(trend.dumps, "dump") : "the trace";
  if (trend.shape == Shape::rising) {
    explanation.details.push_back(fmt::format("The site rose over {}, from {}: probably a leak.",
                                              evidence, model::describe(trend.first)));
  } else if (trend.shape == Shape::level) {
    explanation.details.push_back(
        fmt::format("The site did not keep rising over {}: probably not a leak.", evidence));
  } else if (trend.shape == Shape::slowing) {
    explanation.details.push_back(fmt::format(
        "The site rose ever more slowly over {}: probably a cache that is filling.", evidence));
    explanation.next_step = "To be sure that it levels off, watch it for longer.";
  } else if (site.bytes_per_hour) {
    explanation.details.emplace_back("The site rose all through the trace: probably a leak.");
  } else if (site.verdict == model::Verdict::growing) {
    explanation.details.emplace_back(
        "They were allocated at intervals all through the trace: probably a leak.");
  } else if (site.verdict == model::Verdict::outstanding) {
    explanation.next_step = fmt::format(
        "Outstanding blocks may be leaked or still in use. Run the suspect code several times "
        "{}: a leak grows.",
        trend.is_from_site_dump ? "and dump again" : "while tracing");
  }
  if (site.bytes_per_hour) {
    explanation.details.push_back(fmt::format("It gains {}, as measured over {}.",
                                              model::rounded_rate(*site.bytes_per_hour),
                                              model::rounded_duration(trend.span_seconds)));
  }
}

void advise_on_stack(const model::Stack& stack, const LeakEvidence& evidence,
                     const StackResolver& stacks, model::Explanation& explanation) {
  const bool is_on_device = evidence.trend.has_value() || evidence.is_checked;
  if (evidence.includes_other_sites) {
    explanation.details.emplace_back(
        "The table of call sites was full, so these come from any number of sites.");
    explanation.next_step = is_on_device ? "Raise CONFIG_HEAPVET_SITE_COUNT."
                                         : "To record fewer distinct stacks, lower --frames.";
  } else if (stack.frames.empty() && is_from_site_dump(evidence)) {
    explanation.details.emplace_back("The callers could not be read from the log.");
  } else if (stack.frames.empty() && is_on_device) {
    explanation.details.emplace_back("No caller was recorded, so blocks are grouped by size.");
    explanation.next_step =
        "Raise CONFIG_HEAP_TRACING_STACK_DEPTH. On RISC-V that takes ESP-IDF 5.5 and "
        "CONFIG_ESP_SYSTEM_USE_FRAME_POINTER.";
  } else if (!stack.frames.empty() && stacks.is_machinery(stacks.frame(stack.frames.front()))) {
    explanation.details.emplace_back(
        "Every recorded frame is in a system library or an allocation wrapper.");
    explanation.next_step =
        is_on_device ? fmt::format("Raise {} to see the caller.",
                                   is_from_site_dump(evidence) ? "CONFIG_HEAPVET_SITE_DEPTH"
                                                               : "CONFIG_HEAP_TRACING_STACK_DEPTH")
                     : "If the stack is cut short, raise --frames to see the caller.";
  }
}

}  // namespace

model::Verdict verdict_of(const LeakEvidence& evidence) {
  if (!evidence.trend) {
    return model::Verdict::lost;
  }
  // What is made once for each task or connection repeats too, but does not go on rising.
  if (evidence.trend->shape == Shape::rising) {
    return model::Verdict::growing;
  }
  if (evidence.known != nullptr && evidence.known->is_one_time) {
    return model::Verdict::one_time;
  }
  return evidence.trend->shape == Shape::even ? model::Verdict::growing
                                              : model::Verdict::outstanding;
}

std::string leak_headline(model::Usage total, bool has_location, bool is_lost) {
  return fmt::format("{}{} {} {}", model::describe(total), has_location ? " allocated here" : "",
                     total.bytes == 1 ? "was" : "were", is_lost ? "lost" : "not freed");
}

model::Explanation explain_leak(const model::LeakSite& site, const LeakEvidence& evidence,
                                const StackResolver& stacks) {
  model::Explanation explanation{.location = stacks.location_of(site.allocated.stack)};
  explanation.headline =
      leak_headline(site.blocks.total, explanation.location.has_value(), !evidence.trend);
  if (evidence.trend && evidence.is_checked) {
    explanation.details.emplace_back("That is what a checked scope left behind when it ended.");
  } else if (evidence.trend) {
    describe_trend(site, *evidence.trend, explanation);
  }
  if (evidence.known != nullptr) {
    explanation.details.emplace_back(evidence.known->reason);
  }
  describe_blocks(site, !is_from_site_dump(evidence), explanation);
  if (site.verdict != model::Verdict::one_time) {
    advise_on_stack(site.allocated.stack, evidence, stacks, explanation);
  }
  return explanation;
}

}  // namespace heapvet::analysis
