#include "tool/analysis/faults.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <tuple>
#include <utility>

#include "tool/analysis/explain_crash.hpp"
#include "tool/analysis/explain_fault.hpp"
#include "tool/analysis/failures.hpp"
#include "tool/analysis/frame_roles.hpp"

namespace heapvet::analysis {
namespace {

using model::Family;
using model::FaultKind;

/// Whether the function that called the heap, or a wrapper around it, is of the given sort.
bool starts_inside(const model::RecordedActor& actor, bool (*is_sought)(const model::Frame&),
                   StackResolver& stacks) {
  for (const model::FrameId id : stacks.all_frames(actor.stack)) {
    const model::Frame& frame = stacks.frame(id);
    if (is_sought(frame)) {
      return true;
    }
    if (!frame.is_inlined && !is_wrapper(frame)) {
      break;
    }
  }
  return false;
}

/// A private operator new calls malloc, and its blocks may rightly reach our operator delete.
/// Likewise the other way round.
bool is_false_mismatch(const model::RecordedFault& fault, StackResolver& stacks) {
  const model::FaultFacts& facts = fault.facts;
  if (facts.kind != FaultKind::mismatched_free || !facts.block) {
    return false;
  }
  return (facts.block->family == Family::malloc &&
          starts_inside(fault.parties.allocated, is_operator_new, stacks)) ||
         (facts.released_as == Family::malloc &&
          starts_inside(fault.parties.detected, is_operator_delete, stacks));
}

auto bug_key(const model::Fault& fault, const StackResolver& stacks) {
  const auto& [allocated, freed, accessed, detected] = fault.parties;
  return std::tuple{fault.facts.kind,
                    fault.facts.evidence,
                    stacks.key_of(allocated.stack).places,
                    stacks.key_of(freed.stack).places,
                    stacks.key_of(accessed.stack).places,
                    stacks.key_of(detected.stack).places};
}

auto damage_key(const model::Fault& fault, const StackResolver& stacks) {
  return std::tuple{fault.facts.kind, fault.facts.address, fault.facts.damage.found,
                    stacks.key_of(fault.parties.allocated.stack).places};
}

/// A fork copies damage. If the parent meets it in free() and the child in its final check, the
/// second sighting adds nothing.
void drop_inherited_damage(std::vector<model::Fault>& faults, const StackResolver& stacks) {
  const auto is_from_final_check = [](const model::Fault& fault) {
    return fault.facts.occasion == model::Occasion::final_check;
  };
  std::set<decltype(damage_key({}, stacks))> met_in_calls;
  for (const model::Fault& fault : faults) {
    if (!is_from_final_check(fault)) {
      met_in_calls.insert(damage_key(fault, stacks));
    }
  }
  std::erase_if(faults, [&](const model::Fault& fault) {
    return is_from_final_check(fault) && fault.count == 1 &&
           met_in_calls.contains(damage_key(fault, stacks));
  });
}

/// Keeps the first of the items with each key, and adds the others' counts to it.
template <class Item, class KeyOf>
std::vector<Item> merge_equal(std::vector<Item> items, KeyOf key_of) {
  std::vector<Item> merged;
  std::map<std::invoke_result_t<KeyOf, const Item&>, std::size_t> positions;
  for (Item& item : items) {
    const auto [entry, is_new] = positions.try_emplace(key_of(item), merged.size());
    if (is_new) {
      merged.push_back(std::move(item));
    } else {
      merged[entry->second].count += item.count;
    }
  }
  return merged;
}

std::optional<model::Neighbour> resolve_neighbour(
    const std::optional<model::RecordedNeighbour>& block, StackResolver& stacks) {
  if (!block) {
    return std::nullopt;
  }
  return model::Neighbour{block->address,
                          block->size_bytes,
                          block->state,
                          {stacks.heap_call(block->allocated.stack), block->allocated.task}};
}

}  // namespace

model::Fault resolve_fault(const model::RecordedFault& fault, StackResolver& stacks) {
  const auto& [allocated, freed, accessed, detected] = fault.parties;
  model::Fault resolved{fault.facts,
                        {{stacks.heap_call(allocated.stack), allocated.task},
                         {stacks.heap_call(freed.stack), freed.task},
                         {stacks.crash_site(accessed.stack), accessed.task},
                         {stacks.heap_call(detected.stack), detected.task}},
                        fault.count};
  resolved.below = resolve_neighbour(fault.below, stacks);
  resolved.above = resolve_neighbour(fault.above, stacks);
  return resolved;
}

std::vector<model::Fault> merge_faults(const model::Recording& recording, StackResolver& stacks,
                                       Suppressor& suppressor, std::vector<model::Mark>& marks) {
  std::vector<model::Fault> faults;
  for (const model::RecordedFault& fault : recording.faults) {
    if (!is_false_mismatch(fault, stacks) && !is_incidental_failure(fault, stacks) &&
        !suppressor.hides(fault)) {
      faults.push_back(resolve_fault(fault, stacks));
      if (fault.failure) {
        explain_failure(fault, recording, stacks, faults.back());
      }
      if (fault.moment) {
        marks.push_back(
            {fault.failure ? model::MarkKind::failure : model::MarkKind::fault, *fault.moment,
             fault.failure ? faults.back().explanation.headline
                           : explain_fault(faults.back(), recording.pointer_bytes).headline});
      }
    }
  }
  drop_inherited_damage(faults, stacks);
  faults =
      merge_equal(std::move(faults), [&](const auto& fault) { return bug_key(fault, stacks); });
  for (model::Fault& fault : faults) {
    if (!fault.facts.request) {
      fault.explanation = explain_fault(fault, recording.pointer_bytes);
      fault.explanation.location = stacks.location_of(blamed_party(fault).stack);
    }
  }
  return faults;
}

void mark_repeats(std::vector<model::Fault>& faults, const StackResolver& stacks) {
  const auto key_of = [&](const model::Fault& fault) {
    // With no stack to go by, only the same evidence shows that it is the same bug.
    const bool has_stack = !blamed_party(fault).stack.frames.empty();
    return std::tuple{bug_key(fault, stacks), fault.explanation.headline,
                      has_stack ? std::vector<std::string>{} : fault.explanation.details};
  };
  std::map<decltype(key_of({})), model::Fault*> firsts;
  for (model::Fault& fault : faults) {
    const auto [entry, is_new] = firsts.try_emplace(key_of(fault), &fault);
    fault.is_repeat = !is_new;
    entry->second->later_repeats += is_new ? 0 : 1;
  }
}

std::vector<model::Crash> merge_crashes(const model::Recording& recording, StackResolver& stacks,
                                        Suppressor& suppressor) {
  std::vector<model::Crash> crashes;
  for (const model::Process& process : recording.processes) {
    const auto& death = process.death;
    const model::RecordedFault* failure = fatal_failure(recording, process, stacks);
    if (death && model::is_crash_signal(death->signal) && !death->is_explained &&
        (failure == nullptr || suppressor.would_hide(*failure))) {
      crashes.push_back({death->signal,
                         death->address,
                         process.executable,
                         {stacks.crash_site(death->at.stack), death->at.task}});
      const bool is_fortify_abort = std::ranges::any_of(
          stacks.all_frames(death->at.stack),
          [&](model::FrameId id) { return is_fortify_failure(stacks.frame(id)); });
      crashes.back().explanation = explain_crash(crashes.back(), is_fortify_abort);
    }
  }
  crashes = merge_equal(std::move(crashes), [&](const model::Crash& crash) {
    return std::tuple{crash.signal, crash.program, stacks.key_of(crash.at.stack).places};
  });
  for (model::Crash& crash : crashes) {
    crash.explanation.location = stacks.location_of(crash.at.stack);
  }
  return crashes;
}

}  // namespace heapvet::analysis
