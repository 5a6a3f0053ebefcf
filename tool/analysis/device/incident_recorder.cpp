#include "tool/analysis/device/incident_recorder.hpp"

#include <algorithm>
#include <utility>

#include "tool/analysis/device/diagnose.hpp"
#include "tool/model/limits.hpp"

namespace heapvet::analysis {
namespace {

using model::Address;

constexpr std::size_t most_summaries = 32;
constexpr std::size_t most_summed_heaps = 256;

}  // namespace

void keep_latest(std::vector<model::HeapSummary>& kept, const model::HeapSummary& summary) {
  std::erase_if(kept, [&](const model::HeapSummary& other) { return other.caps == summary.caps; });
  std::size_t heaps = summary.heaps.size();
  for (const model::HeapSummary& other : kept) {
    heaps += other.heaps.size();
  }
  while (!kept.empty() && (kept.size() == most_summaries || heaps > most_summed_heaps)) {
    heaps -= kept.front().heaps.size();
    kept.erase(kept.begin());
  }
  kept.push_back(summary);
}

LoggedIncident* IncidentRecorder::add(const model::Incident& incident, std::uint64_t boot,
                                      bool are_heaps_current) {
  if (facts_.incidents.size() == model::limits::incidents) {
    facts_.excess.count(Excess::Of::incidents);
    return nullptr;
  }
  LoggedIncident& logged = facts_.incidents.emplace_back(LoggedIncident{
      incident, {facts_.device.inputs.back(), incident.line}, boot, stacks_.add(incident)});
  logged.position = facts_.usage.position_of(incident.line);
  // Assigning empty braces would keep the memory.
  logged.printed.backtrace = std::vector<model::BacktraceFrame>{};
  logged.printed.stack_dump.reset();
  if (const auto& account = incident.failure_account) {
    logged.account = record_account(*account, stacks_);
    logged.parties.detected.stack = stacks_.add(account->callers);
  }
  if (auto& fault = logged.printed.library_fault) {
    const auto recorded = [this](const model::PrintedActor& actor) {
      return model::RecordedActor{stacks_.add(actor.callers), actor.task};
    };
    const auto [allocated, freed, accessed, detected] = std::exchange(fault->parties, {});
    logged.parties = {recorded(allocated), recorded(freed), recorded(accessed), recorded(detected)};
  }
  if ((incident.failed_allocation || incident.abort_message) && are_heaps_current) {
    logged.summaries = facts_.device.heaps;
  }
  find_splitters(logged);
  look_up(logged);
  return &logged;
}

void IncidentRecorder::on_summary(const model::HeapSummary& summary, std::uint64_t boot) {
  if (facts_.incidents.empty() || facts_.incidents.back().boot != boot) {
    return;
  }
  // A failure callback prints its summaries right after the failure.
  constexpr model::LineNumber nearby_lines = 60;
  LoggedIncident& last = facts_.incidents.back();
  const bool is_new =
      std::ranges::count(last.summaries, summary.caps, &model::HeapSummary::caps) == 0;
  if (last.printed.failed_allocation && last.summaries.size() < most_summaries &&
      (is_new || summary.line - last.place.line < nearby_lines)) {
    keep_latest(last.summaries, summary);
  }
  if (facts_.incidents.size() > input_start_) {
    find_splitters(last);
  }
}

void IncidentRecorder::on_listing() {
  // A dump that follows a fault closely shows its block as well as one before it. A later one
  // counts only if it has a block where none was known.
  constexpr std::ptrdiff_t most_revisited = 64;
  constexpr std::uint64_t close_listings = 4;
  const auto recent =
      facts_.incidents.rbegin() + std::min(std::ssize(facts_.incidents), most_revisited);
  std::for_each(facts_.incidents.rbegin(), recent, [this](LoggedIncident& incident) {
    const Surroundings& known = incident.surroundings;
    if (++incident.later_listings <= close_listings) {
      if (!known.holder || !known.holder->allocated_by || known.is_from_other_boot) {
        look_up(incident);
      }
      name_splitters(incident);
    } else if (const std::optional<Address> address = suspect_address(incident.printed);
               address && !known.holder && history_.is_in_newest(*address)) {
      look_up(incident);
    }
  });
}

void IncidentRecorder::look_up(LoggedIncident& incident) {
  if (const std::optional<Address> address = suspect_address(incident.printed)) {
    Surroundings found = history_.around(*address, incident.boot);
    // Task tracking puts one more word between the head canary and the data.
    if (!found.holder && is_before_data(incident.printed)) {
      const Surroundings further = history_.around(*address + 4, incident.boot);
      found = further.holder ? further : found;
    }
    if (found.holder || !incident.surroundings.holder) {
      incident.surroundings = found;
    }
  }
}

void IncidentRecorder::find_splitters(LoggedIncident& incident) {
  const std::optional<model::FailedAllocation>& request = incident.printed.failed_allocation;
  if (!request || !request->size_bytes || layout_.is_empty()) {
    return;
  }
  const model::LineNumber distance = layout_.distance_to(incident.place.line);
  if (distance > incident.lines_to_heap_dump.value_or(distance)) {
    return;
  }
  // A heap dump does not say what its heaps are good for, but a summary for the request does.
  const auto own = std::ranges::find(incident.summaries, request->caps, &model::HeapSummary::caps);
  const bool has_own = request->caps && own != incident.summaries.end();
  incident.lines_to_heap_dump = distance;
  incident.dumped_split = layout_.find_split(
      *request->size_bytes, has_own ? own->heaps : std::span<const model::HeapFigures>{});
  name_splitters(incident);
}

void IncidentRecorder::name_splitters(LoggedIncident& incident) {
  for (model::RecordedSplitter& splitter : incident.dumped_split.blocks) {
    if (!splitter.allocated.stack) {
      const KnownBlock block = history_.with_owners({.address = splitter.address,
                                                     .size_bytes = narrowed(splitter.size_bytes),
                                                     .is_raw = true},
                                                    incident.boot);
      splitter.allocated = {block.allocated_by,
                            facts_.task_names[static_cast<std::size_t>(block.task)]};
    }
  }
}

}  // namespace heapvet::analysis
