#include "tool/analysis/failures.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <csignal>
#include <initializer_list>
#include <string_view>

#include "tool/analysis/device/explain_shortage.hpp"
#include "tool/analysis/sites.hpp"
#include "tool/analysis/splitters.hpp"
#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

using model::count_of;
using model::Room;
using model::Shortage;

/// No more than a block's header, canaries and rounding take.
constexpr std::uint64_t overhead_bytes = 64;

bool passes_through(const model::RecordedActor& actor, StackResolver& stacks,
                    std::initializer_list<std::string_view> functions) {
  return std::ranges::any_of(stacks.all_frames(actor.stack), [&](model::FrameId id) {
    return std::ranges::count(functions, stacks.frame(id).function) != 0;
  });
}

struct Figures {
  std::uint64_t regions = 0;
  std::uint64_t size_bytes = 0;
  std::uint64_t free_bytes = 0;
  /// In any one region.
  std::uint64_t most_size_bytes = 0;
  std::uint64_t most_free_bytes = 0;
  std::uint64_t largest_bytes = 0;
};

Figures figures_of(const std::vector<Room>& rooms, std::uint32_t caps) {
  Figures figures;
  for (const Room& room : rooms) {
    if ((room.caps & caps) == caps) {
      ++figures.regions;
      figures.size_bytes += room.size_bytes;
      figures.free_bytes += room.free_bytes;
      figures.most_size_bytes = std::max(figures.most_size_bytes, room.size_bytes);
      figures.most_free_bytes = std::max(figures.most_free_bytes, room.free_bytes);
      figures.largest_bytes = std::max(figures.largest_bytes, room.largest_bytes);
    }
  }
  return figures;
}

Shortage judge(const Figures& own, std::uint64_t size) {
  if (own.free_bytes < std::max(size, own.size_bytes / 100)) {
    return Shortage::exhausted;
  }
  // Each region of a full heap has a few bytes left over, and these add up.
  const bool is_nearly_full = own.free_bytes < own.size_bytes / 20;
  const bool would_compacting_help = own.most_free_bytes >= size + overhead_bytes;
  return would_compacting_help || (own.regions > 1 && !is_nearly_full) ? Shortage::fragmented
                                                                       : Shortage::exhausted;
}

model::Explanation explain_request(model::Request& request, const model::RecordedFailure& failure) {
  const std::uint64_t size = request.size_bytes.value_or(0);
  const std::uint32_t caps = request.caps.value_or(0);
  const Figures own = request.caps == 0U ? Figures{} : figures_of(failure.rooms, caps);
  request.free_bytes = own.free_bytes;
  request.largest_free_bytes = own.largest_bytes;
  request.shortage = judge(own, size);

  model::Explanation explanation{
      .next_step = request.shortage == Shortage::exhausted
                       ? "Look for a leak among those sites, or lower what they hold at once."
                       : advice_on(request.shortage)};
  std::vector<std::string>& details = explanation.details;
  if (own.regions == 0) {
    request.shortage = Shortage::wrong_capabilities;
    details.emplace_back("No memory on this chip matches those capabilities.");
    explanation.next_step = "Check the capabilities, and that memory such as PSRAM is enabled.";
  } else {
    details.push_back(describe_room(request.caps, own.free_bytes, own.largest_bytes));
    if (size > own.most_size_bytes) {
      details.push_back(fmt::format("No region of it is that large: the largest has {} in all.",
                                    count_of(own.most_size_bytes, "byte")));
      explanation.next_step = "Check the size, or ask for several smaller blocks.";
    } else if (own.largest_bytes >= size && failure.alignment > 1) {
      details.push_back(fmt::format("That leaves no room to align the block to {}.",
                                    count_of(failure.alignment, "byte")));
    }
  }

  // The room that lacks least. Memory for words only would not do for bytes.
  const Room* roomy = nullptr;
  constexpr std::uint32_t byte_access = 1U << 2U;
  for (const Room& room : failure.rooms) {
    if ((caps & ~room.caps) != 0 && (room.caps & byte_access) != 0 && room.largest_bytes >= size &&
        (roomy == nullptr ||
         std::popcount(caps & ~room.caps) < std::popcount(caps & ~roomy->caps))) {
      roomy = &room;
    }
  }
  if (roomy != nullptr) {
    const std::string lacking = model::describe_caps(caps & ~roomy->caps);
    details.push_back(fmt::format("Memory without {} had a free block of {}.", lacking,
                                  count_of(roomy->largest_bytes, "byte")));
    if (request.shortage == Shortage::exhausted) {
      request.shortage = Shortage::wrong_capabilities;
      explanation.next_step = advice_on_lacking(lacking);
    }
  }
  explanation.headline = shortage_headline(request);
  return explanation;
}

std::string describe_death(const model::RecordedDeath& death, StackResolver& stacks) {
  if (death.signal != SIGABRT) {
    return fmt::format("The program then crashed at address {:#x}, probably by using the NULL.",
                       death.address.value_or(0));
  }
  return passes_through(death.at, stacks, {"std::terminate"})
             ? "The program then aborted, probably because nothing caught the std::bad_alloc."
             : "The program then aborted.";
}

}  // namespace

bool is_incidental_failure(const model::RecordedFault& fault, StackResolver& stacks) {
  return fault.failure &&
         passes_through(fault.parties.detected, stacks,
                        {"__cxa_allocate_exception", "__cxa_allocate_dependent_exception",
                         "std::terminate", "__assert_fail", "__GI___assert_fail",
                         "_IO_file_doallocate", "__GI__IO_file_doallocate"});
}

const model::RecordedFault* fatal_failure(const model::Recording& recording,
                                          const model::Process& process, StackResolver& stacks) {
  if (!process.death || process.death->is_explained) {
    return nullptr;
  }
  const model::RecordedFault* last = nullptr;
  for (const model::RecordedFault& fault : recording.faults) {
    if (fault.failure && &recording.processes.at(fault.failure->process) == &process &&
        (last == nullptr || fault.failure->last_turn > last->failure->last_turn) &&
        !is_incidental_failure(fault, stacks)) {
      last = &fault;
    }
  }
  if (last == nullptr) {
    return nullptr;
  }
  // A NULL may be stored and used later, but an abort comes at once.
  constexpr std::uint64_t events_before_use = 1000;
  constexpr std::uint64_t events_before_abort = 32;
  constexpr std::uint64_t null_page_bytes = 4096;
  constexpr std::uint64_t furthest_offset = std::uint64_t{4} << 20U;
  const model::RecordedDeath& death = *process.death;
  const std::uint64_t events = process.heap_events - last->failure->last_heap_events;
  const std::uint64_t reach =
      std::clamp(last->facts.request->size_bytes.value_or(0), null_page_bytes, furthest_offset);
  const bool follows = death.signal == SIGABRT
                           ? events <= events_before_abort
                           : death.address && *death.address < reach && events <= events_before_use;
  return follows ? last : nullptr;
}

void explain_failure(const model::RecordedFault& recorded, const model::Recording& recording,
                     StackResolver& stacks, model::Fault& fault) {
  const model::RecordedFailure& failure = recorded.failure.value();
  fault.holders = largest_sites(failure.holders, stacks);
  fault.explanation = explain_request(fault.facts.request.value(), failure);
  fault.explanation.location = stacks.location_of(fault.parties.detected.stack);
  add_splitters(failure.split, stacks, fault);
  const model::Process& process = recording.processes.at(failure.process);
  if (process.death && fatal_failure(recording, process, stacks) == &recorded) {
    fault.parties.accessed = {stacks.crash_site(process.death->at.stack), process.death->at.task};
    fault.explanation.details.push_back(describe_death(*process.death, stacks));
  }
}

}  // namespace heapvet::analysis
