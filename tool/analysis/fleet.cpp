#include "tool/analysis/fleet.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <tuple>
#include <utility>

#include "tool/analysis/explain_leak.hpp"
#include "tool/analysis/matcher.hpp"
#include "tool/analysis/summary.hpp"
#include "tool/model/frame_set.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

constexpr std::size_t most_fleet_remarks = 20;

/// Makes what was copied from one report refer to the frames of another.
class FrameImporter {
 public:
  FrameImporter(const model::FrameTable& from, model::FrameSet& to) : from_(from), to_(to) {}

  template <class Item>
  [[nodiscard]] Item imported(Item item) const {
    take(item);
    return item;
  }

 private:
  void take(model::FrameId& id) const { id = to_.add(from_[id]); }
  void take(model::Stack& stack) const { take(stack.frames); }
  void take(model::Actor& actor) const { take(actor.stack); }
  void take(model::Neighbour& block) const { take(block.allocated); }
  void take(model::Peak& peak) const { take(peak.sites); }
  void take(model::ListedBlock& block) const { take_all(block.allocated, block.freed); }
  void take(model::PeakSite& site) const { take_all(site.stack, site.location); }
  void take(model::Splitter& block) const { take_all(block.allocated, block.location); }
  void take(model::Crash& crash) const { take_all(crash.at, crash.explanation.location); }
  void take(model::LeakSite& site) const { take_all(site.allocated, site.explanation.location); }
  void take(model::Fault& fault) const {
    auto& [allocated, freed, accessed, detected] = fault.parties;
    take_all(allocated, freed, accessed, detected, fault.explanation.location, fault.preceding,
             fault.holders, fault.splitters, fault.below, fault.above);
  }

  template <class Item>
  void take(std::optional<Item>& item) const {
    if (item) {
      take(*item);
    }
  }

  template <class Item>
  void take(std::vector<Item>& items) const {
    for (Item& item : items) {
      take(item);
    }
  }

  template <class... Parts>
  void take_all(Parts&... parts) const {
    (take(parts), ...);
  }

  const model::FrameTable& from_;
  model::FrameSet& to_;
};

/// "a.log, b.log and 7 more".
std::string some_of(const std::vector<std::string>& names) {
  constexpr std::size_t most_named = 5;
  std::string text;
  for (std::size_t index = 0; index < std::min(names.size(), most_named); ++index) {
    text.append(index == 0 ? "" : ", ").append(names[index]);
  }
  return names.size() > most_named ? fmt::format("{} and {} more", text, names.size() - most_named)
                                   : text;
}

/// Higher for a surer and larger leak.
auto gravity_of(const model::LeakSite& site) {
  using enum model::Verdict;
  return std::tuple{site.verdict == lost, site.verdict == growing, site.verdict == outstanding,
                    site.blocks.total.bytes};
}

bool tells_more(const model::Fault& one, const model::Fault& other) {
  return !one.parties.allocated.stack.frames.empty() &&
         other.parties.allocated.stack.frames.empty();
}

bool tells_more(const model::Crash& /*one*/, const model::Crash& /*other*/) {
  return false;
}

/// A site of all devices, with the stack and the words of its gravest instance.
struct FleetSite {
  model::LeakSite gravest{};
  std::string gravest_device{};
  model::LeakedBlocks sum{.smallest_bytes = ~std::uint64_t{0}};
  std::vector<std::string> devices{};
};

}  // namespace

class FleetMerger::State {
 public:
  void add_device(const std::string& name, const model::Report& report) {
    const FrameImporter importer{report.frames, frames_};
    model::FleetDevice device{.name = name, .is_incomplete = is_incomplete(report)};
    for (const auto& [identity, findings] : matcher_.group(report)) {
      has_nameless_ |= !findings.front().anchor;
      const model::FindingType type = findings.front().type;
      if (type == model::FindingType::fault) {
        device.faults += merge(faults_[identity], report.faults, findings, name, importer);
      } else if (type == model::FindingType::crash) {
        device.crashes += merge(crashes_[identity], report.crashes, findings, name, importer);
      } else if (type == model::FindingType::leak) {
        merge(sites_[identity], report.leaks->sites, findings, name, importer);
      }
    }
    if (report.leaks) {
      device.leaked = report.leaks->total;
      (merged_.leaks ? *merged_.leaks : merged_.leaks.emplace()).total += report.leaks->total;
    }
    if (report.peak) {
      device.peak_bytes = report.peak->usage.bytes;
      has_sampled_peak_ |= report.peak->is_sampled;
      if (!merged_.peak || report.peak->usage.bytes > merged_.peak->usage.bytes) {
        merged_.peak = importer.imported(*report.peak);
        merged_.peak->program = name;
      }
    }
    affected_ += has_findings(report) || !report.crashes.empty() ? 1U : 0U;
    add_totals(name, report);
    fleet_.devices.push_back(std::move(device));
  }

  void add_skipped(std::string name) { fleet_.skipped.push_back(std::move(name)); }

  void add_note(model::Note note) {
    // The first unreadable file decides the exit status, so it is always listed.
    const bool is_first_of_kind =
        std::ranges::count(merged_.notes, note.kind, &model::Note::kind) == 0;
    if (merged_.notes.size() < most_fleet_remarks || is_first_of_kind) {
      merged_.notes.push_back(std::move(note));
    } else {
      ++unlisted_notes_;
    }
  }

  model::Report take() {
    merged_.faults = ranked(std::move(faults_));
    merged_.crashes = ranked(std::move(crashes_));
    if (merged_.leaks) {
      add_sites(merged_.leaks->sites);
    }
    if (merged_.peak) {
      merged_.peak->is_sampled = has_sampled_peak_;
    }
    add_remarks();
    merged_.device = std::move(inputs_);
    const std::string devices = model::count_of(fleet_.devices.size(), "device");
    merged_.fleet = std::move(fleet_);
    merged_.summary = fmt::format("{} of {} affected; {}", affected_, devices, summarize(merged_));
    return std::move(merged_);
  }

 private:
  /// For a fault or a crash. Returns how often the device had it.
  template <class Item>
  static std::uint64_t merge(Item& merged, const std::vector<Item>& items,
                             const std::vector<Finding>& findings, const std::string& name,
                             const FrameImporter& importer) {
    if (const Item& item = items[findings.front().index];
        merged.devices.empty() || tells_more(item, merged)) {
      Item shown = importer.imported(item);
      shown.count = merged.devices.empty() ? 0 : merged.count;
      shown.devices = std::move(merged.devices);
      shown.explanation.details.insert(shown.explanation.details.begin(),
                                       fmt::format("This is how it was on {}.", name));
      merged = std::move(shown);
    }
    std::uint64_t count = 0;
    for (const Finding& finding : findings) {
      count += items[finding.index].count;
    }
    merged.count += count;
    merged.devices.push_back(name);
    return count;
  }

  static void merge(FleetSite& merged, const std::vector<model::LeakSite>& sites,
                    const std::vector<Finding>& findings, const std::string& name,
                    const FrameImporter& importer) {
    for (const Finding& finding : findings) {
      const model::LeakSite& site = sites[finding.index];
      if (merged.gravest_device.empty() || gravity_of(site) > gravity_of(merged.gravest)) {
        merged.gravest = importer.imported(site);
        merged.gravest_device = name;
      }
      merged.sum += site.blocks;
    }
    merged.devices.push_back(name);
  }

  void add_totals(const std::string& name, const model::Report& report) {
    merged_.heap_events += report.heap_events;
    merged_.suppressed.faults += report.suppressed.faults;
    merged_.suppressed.leaks += report.suppressed.leaks;
    inputs_.inputs.push_back(name);
    inputs_.is_unreadable &= is_blind(report);
    inputs_.dumps += report.device ? report.device->dumps : 0;
    for (model::Note note : report.notes) {
      // A log's notes name it already.
      note.message.insert(0, note.message.find(name) == std::string::npos ? name + ": " : "");
      add_note(std::move(note));
    }
    if (report.sweep && !report.sweep->paths.empty()) {
      add_note({model::NoteKind::not_watched,
                name + " has broken error paths, which are not merged; open it alone"});
    }
    if (!report.growth.empty()) {
      warned_devices_["memory that is not lost grows, which is not merged; open it alone"]
          .push_back(name);
    }
    for (const std::string& warning : report.warnings) {
      warned_devices_[warning].push_back(name);
    }
  }

  template <class Item>
  void tell_reach(Item& finding) const {
    auto& details = finding.explanation.details;
    details.insert(details.begin(), fmt::format("On {} of {}: {}.", finding.devices.size(),
                                                model::count_of(fleet_.devices.size(), "device"),
                                                some_of(finding.devices)));
  }

  template <class Item>
  [[nodiscard]] std::vector<Item> ranked(std::map<Matcher::Identity, Item> merged) const {
    std::vector<Item> items;
    for (auto& [identity, item] : merged) {
      if constexpr (std::is_same_v<Item, model::Fault>) {
        item.later_repeats = 0;
        item.is_repeat = false;
      }
      if (item.devices.size() == 1) {
        // There is no other device that the words could be taken to be of.
        item.explanation.details.erase(item.explanation.details.begin());
      }
      tell_reach(items.emplace_back(std::move(item)));
    }
    std::ranges::stable_sort(items, std::greater{}, [](const Item& item) {
      return std::pair{item.devices.size(), item.count};
    });
    return items;
  }

  void add_sites(std::vector<model::LeakSite>& sites) {
    for (auto& [identity, merged] : sites_) {
      model::LeakSite& site = sites.emplace_back(std::move(merged.gravest));
      model::Explanation& explanation = site.explanation;
      if (merged.sum.total != site.blocks.total) {
        explanation.headline = leak_headline(merged.sum.total, explanation.location.has_value(),
                                             site.verdict == model::Verdict::lost);
        explanation.details.insert(
            explanation.details.begin(),
            fmt::format("What follows is of {} on {}.", model::describe(site.blocks.total),
                        merged.gravest_device));
      }
      site.blocks = merged.sum;
      site.devices = std::move(merged.devices);
      tell_reach(site);
    }
    std::ranges::stable_sort(sites, std::greater{}, [](const model::LeakSite& site) {
      return std::pair{site.devices.size(), gravity_of(site)};
    });
  }

  void add_remarks() {
    if (unlisted_notes_ != 0) {
      merged_.notes.push_back({model::NoteKind::records_lost,
                               "there are " + model::count_of(unlisted_notes_, "more such gap")});
    }
    auto& warnings = merged_.warnings;
    for (const auto& [warning, devices] : warned_devices_) {
      if (warnings.size() == most_fleet_remarks) {
        warnings.push_back("there are " + model::count_of(warned_devices_.size() - warnings.size(),
                                                          "more warning"));
        break;
      }
      warnings.push_back(fmt::format("{}: {}", some_of(devices), warning));
    }
    std::vector<std::string> unsought;
    for (const model::FleetDevice& device : fleet_.devices) {
      if (merged_.leaks && !device.leaked) {
        unsought.push_back(device.name);
      }
    }
    if (!unsought.empty()) {
      merged_.notes.push_back(
          {model::NoteKind::leaks_not_sought,
           "with no heap trace, leaks were not sought in " + some_of(unsought)});
    }
    std::ranges::move(matcher_.doubts(), std::back_inserter(warnings));
    if (has_nameless_ && fleet_.devices.size() > 1) {
      warnings.emplace_back(
          "findings without symbols were merged by address, size or kind alone, which is sound "
          "only among devices of one build");
    }
    if (!fleet_.skipped.empty()) {
      warnings.push_back(fmt::format("skipped {} with no heap output: {}",
                                     model::count_of(fleet_.skipped.size(), "file"),
                                     some_of(fleet_.skipped)));
    }
  }

  model::Report merged_;
  model::FrameSet frames_{merged_.frames};
  model::Fleet fleet_;
  /// Unreadable until one of them is read.
  model::Device inputs_{.is_unreadable = true};
  Matcher matcher_;
  std::map<Matcher::Identity, model::Fault> faults_;
  std::map<Matcher::Identity, model::Crash> crashes_;
  std::map<Matcher::Identity, FleetSite> sites_;
  std::map<std::string, std::vector<std::string>> warned_devices_;
  std::uint64_t affected_ = 0;
  std::uint64_t unlisted_notes_ = 0;
  bool has_nameless_ = false;
  bool has_sampled_peak_ = false;
};

FleetMerger::FleetMerger() : state_(std::make_unique<State>()) {}

FleetMerger::~FleetMerger() = default;

void FleetMerger::add_device(const std::string& name, const model::Report& report) {
  state_->add_device(name, report);
}

void FleetMerger::add_skipped(std::string name) {
  state_->add_skipped(std::move(name));
}

void FleetMerger::add_unreadable(std::string complaint) {
  state_->add_note({model::NoteKind::not_watched, std::move(complaint)});
}

model::Report FleetMerger::take() && {
  return state_->take();
}

}  // namespace heapvet::analysis
