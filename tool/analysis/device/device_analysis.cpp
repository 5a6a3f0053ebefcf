#include "tool/analysis/device_analysis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>
#include <span>
#include <utility>

#include "tool/analysis/device/device_profile.hpp"
#include "tool/analysis/device/diagnose.hpp"
#include "tool/analysis/device/explain_incident.hpp"
#include "tool/analysis/device/explain_shortage.hpp"
#include "tool/analysis/device/forecast.hpp"
#include "tool/analysis/device/library_fault.hpp"
#include "tool/analysis/device/recorder.hpp"
#include "tool/analysis/explain_fault.hpp"
#include "tool/analysis/faults.hpp"
#include "tool/analysis/sites.hpp"
#include "tool/analysis/splitters.hpp"
#include "tool/analysis/summary.hpp"
#include "tool/analysis/suppressor.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

/// The hashes in the log that are not those of any ELF file given.
std::vector<std::string> foreign_hashes(const DeviceFacts& facts,
                                        const std::vector<Firmware>& firmware) {
  std::vector<std::string> foreign;
  for (const std::string& digits : facts.elf_hashes) {
    if (!firmware.empty() && !is_blank_hash(digits) &&
        std::ranges::none_of(
            firmware, [&](const Firmware& file) { return file.sha256.starts_with(digits); })) {
      foreign.push_back(digits);
    }
  }
  return foreign;
}

class ReportBuilder {
 public:
  ReportBuilder(const DeviceFacts& facts, BlockHistory& blocks, const DeviceOptions& options,
                symbols::Symbolizer& symbolizer)
      : facts_(facts),
        blocks_(blocks),
        options_(options),
        stacks_(facts.recording, symbolizer, report_.frames, options.skipped_frames),
        suppressor_(options.suppressions, stacks_, report_.suppressed) {}

  void add_incidents(std::size_t first) {
    for (const LoggedIncident& incident : std::span{facts_.incidents}.subspan(first)) {
      if (const std::optional<Diagnosis> diagnosis = diagnose(incident, facts_, stacks_)) {
        add_fault(incident, *diagnosis);
      } else {
        add_crash(incident);
      }
    }
    mark_repeats(report_.faults, stacks_);
  }

  void add_leaks() {
    add_forecast(facts_,
                 report_.leaks.emplace(group_leaks(facts_.recording, stacks_, suppressor_)));
  }

  void add_conclusion() {
    for (std::size_t index = 0; index < options_.addresses.size(); ++index) {
      add_lookup(options_.addresses[index], facts_.answers[index]);
    }
    report_.heap_events = facts_.heap_events;
    report_.notes = facts_.notes;
    if (facts_.unlisted_notes != 0) {
      report_.notes.push_back(
          {model::NoteKind::records_lost,
           "there are " + model::count_of(facts_.unlisted_notes, "more such gap")});
    }
    std::ranges::move(facts_.excess.notes(), std::back_inserter(report_.notes));
    report_.device = facts_.device;
    report_.device->is_unreadable = facts_.readable_items == 0;
    if (report_.device->is_unreadable && report_.notes.empty()) {
      report_.notes.push_back(
          {model::NoteKind::not_watched, "the device printed nothing about its heap"});
    }
    add_warnings();
    add_device_profile(facts_, blocks_, marks_, stacks_, report_);
    report_.summary = summarize(report_);
  }

  model::Report take() && { return std::move(report_); }

 private:
  model::Actor heap_call(const model::RecordedActor& actor) {
    return {stacks_.heap_call(actor.stack), actor.task};
  }

  model::Actor owner_of(const KnownBlock& block) {
    return heap_call({block.allocated_by, facts_.task_names[static_cast<std::size_t>(block.task)]});
  }

  std::optional<model::ListedBlock> listed(const std::optional<KnownBlock>& block) {
    if (!block) {
      return std::nullopt;
    }
    return model::ListedBlock{{block->address, block->size_bytes},
                              block->is_freed,
                              owner_of(*block),
                              heap_call({block->freed_by})};
  }

  std::optional<model::Neighbour> neighbour(const std::optional<KnownBlock>& block) {
    if (!block) {
      return std::nullopt;
    }
    return model::Neighbour{block->address, block->size_bytes,
                            block->is_freed ? model::SpanState::free : model::SpanState::used,
                            owner_of(*block)};
  }

  void add_fault(const LoggedIncident& incident, const Diagnosis& diagnosis) {
    if (suppressor_.hides(diagnosis.fault)) {
      return;
    }
    model::Fault fault = resolve_fault(diagnosis.fault, stacks_);
    fault.logged = incident.place;
    fault.preceding = listed(diagnosis.preceding);
    if (fault.facts.request && incident.printed.failure_account) {
      explain_account(*incident.printed.failure_account, incident.account, stacks_, fault);
    } else if (fault.facts.request) {
      fault.explanation = explain_shortage(*fault.facts.request, incident.summaries);
    } else if (incident.printed.library_fault) {
      fault.explanation = explain_library_fault(fault, incident, facts_.recording.pointer_bytes);
    } else {
      fault.explanation = explain_incident(fault, diagnosis, incident);
    }
    if (fault.splitters.empty()) {
      add_splitters(incident.dumped_split, stacks_, fault);
    }
    if (!diagnosis.starved_function.empty()) {
      auto& details = fault.explanation.details;
      details.insert(details.begin(),
                     fmt::format("The firmware aborted in {}, as it does when it gets no memory.",
                                 diagnosis.starved_function));
    }
    fault.explanation.location = stacks_.location_of(blamed_party(fault).stack);
    if (const auto& block = fault.facts.block) {
      const auto [below, above] = blocks_.beside(block->address, incident.boot);
      fault.below = neighbour(below);
      fault.above = neighbour(above);
    }
    marks_.push_back({fault.facts.request ? model::MarkKind::failure : model::MarkKind::fault,
                      incident.position, fault.explanation.headline});
    report_.faults.push_back(std::move(fault));
  }

  /// A device in a boot loop prints the same crash for ever.
  void add_crash(const LoggedIncident& incident) {
    model::Crash crash{.at = {stacks_.crash_site(incident.stack)},
                       .explanation = explain_device_crash(incident),
                       .logged = incident.place};
    marks_.push_back({model::MarkKind::crash, incident.position, crash.explanation.headline});
    const auto [entry, is_new] = crash_positions_.try_emplace(
        {crash.explanation.headline, stacks_.key_of(crash.at.stack).places},
        report_.crashes.size());
    if (!is_new) {
      ++report_.crashes[entry->second].count;
      return;
    }
    if (const auto& exception = incident.printed.exception;
        exception && is_bad_access(*exception)) {
      crash.address = exception->fault_address;
    }
    crash.explanation.location = stacks_.location_of(crash.at.stack);
    report_.crashes.push_back(std::move(crash));
  }

  void add_lookup(model::Address address, const Surroundings& found) {
    model::Lookup lookup{address, listed(found.holder),
                         found.holder ? std::nullopt : listed(found.preceding)};
    lookup.explanation = explain_lookup(lookup, found.is_from_other_boot);
    if (const auto& block = lookup.holder ? lookup.holder : lookup.preceding) {
      lookup.explanation.location = stacks_.location_of(block->allocated.stack);
    }
    report_.lookups.push_back(std::move(lookup));
  }

  void add_warnings() {
    for (const std::string& digits : foreign_hashes(facts_, options_.firmware)) {
      const Firmware& application = options_.firmware.front();
      report_.warnings.push_back(
          fmt::format("the log's ELF file SHA256 is {}, but that of {} is {}: it is another build, "
                      "and its lines may be wrong",
                      digits, application.path, application.sha256.substr(0, digits.size())));
    }
    if (options_.firmware.empty() && facts_.recording.decoded.empty() &&
        report_.frames.size() != 0) {
      report_.warnings.emplace_back(
          "to see functions and lines, name the firmware's ELF file with --elf");
    }
  }

  const DeviceFacts& facts_;
  BlockHistory& blocks_;
  const DeviceOptions& options_;
  model::Report report_;
  StackResolver stacks_;
  Suppressor suppressor_;
  std::map<std::pair<std::string, std::vector<std::uint32_t>>, std::size_t> crash_positions_;
  std::vector<model::Mark> marks_;
};

}  // namespace

struct DeviceAnalysis::State {
  DeviceOptions options;
  symbols::Symbolizer& symbolizer;
  Recorder recorder{options, symbolizer};
  std::size_t told_incidents = 0;
  std::uint64_t told_dumps = 0;

  DeviceFacts& facts() {
    DeviceFacts& settled = recorder.settled_facts();
    settled.recording.prefers_decoded = !foreign_hashes(settled, options.firmware).empty();
    return settled;
  }
};

DeviceAnalysis::DeviceAnalysis(DeviceOptions options, symbols::Symbolizer& symbolizer)
    : state_(new State{std::move(options), symbolizer}) {}

DeviceAnalysis::~DeviceAnalysis() = default;

model::DeviceListener& DeviceAnalysis::begin_input(std::string name) {
  state_->recorder.begin_input(std::move(name));
  return state_->recorder;
}

bool DeviceAnalysis::has_input_said_anything() const {
  return state_->recorder.has_input_said_anything();
}

bool DeviceAnalysis::is_firmware_foreign() const {
  const StackStore& stacks = state_->recorder.stacks();
  return !state_->options.firmware.empty() && stacks.has_addresses() && !stacks.has_placed_any();
}

model::Report DeviceAnalysis::report() {
  const DeviceFacts& facts = state_->facts();
  ReportBuilder builder{facts, state_->recorder.blocks(), state_->options, state_->symbolizer};
  builder.add_incidents(0);
  if (facts.device.dumps != 0) {
    builder.add_leaks();
  }
  builder.add_conclusion();
  return std::move(builder).take();
}

bool DeviceAnalysis::has_news() const {
  const DeviceFacts& facts = state_->recorder.facts_so_far();
  return facts.incidents.size() != state_->told_incidents ||
         facts.device.dumps != state_->told_dumps;
}

model::Report DeviceAnalysis::take_news() {
  const DeviceFacts& facts = state_->facts();
  ReportBuilder builder{facts, state_->recorder.blocks(), state_->options, state_->symbolizer};
  builder.add_incidents(std::exchange(state_->told_incidents, facts.incidents.size()));
  if (std::exchange(state_->told_dumps, facts.device.dumps) != facts.device.dumps) {
    builder.add_leaks();
  }
  return std::move(builder).take();
}

}  // namespace heapvet::analysis
