// Every kind of finding, in the one shape that the page shows.

#include <fmt/core.h>

#include <string>
#include <utility>
#include <vector>

#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"
#include "tool/render/html/page_writer.hpp"
#include "tool/render/wording.hpp"

namespace heapvet::render::page {
namespace {

constexpr std::size_t most_findings = 512;
constexpr std::size_t most_lines = 256;

class FindingWriter {
 public:
  explicit FindingWriter(Writer& writer) : writer_(writer), report_(writer.report()) {}

  Json write() && {
    add_group("address", report_.lookups);
    if (report_.injection && report_.injection->size_bytes) {
      add_group("injected failure", std::vector{*report_.injection});
    }
    if (report_.sweep) {
      add_group("error path", report_.sweep->paths);
    }
    add_group("fault", distinct_faults(report_));
    add_group("crash", report_.crashes);
    if (report_.leaks) {
      add_group("leak site", likeliest_first(report_));
    }
    add_group("growing site", report_.growth);
    return std::move(groups_);
  }

 private:
  template <class Item>
  void add_group(std::string_view noun, const std::vector<Item>& items) {
    if (!items.empty()) {
      groups_.push_back(
          writer_.cut(items, most_findings, [this](const Item& item) { return json_of(item); }));
      groups_.back()["noun"] = noun;
    }
  }

  struct Opening {
    std::string_view kind;
    std::string_view tone = "bad";
    std::uint64_t count = 1;
    std::optional<model::LogPlace> logged{};
    std::size_t devices = 0;
  };

  Json finding(const Opening& opening, const model::Explanation& explanation,
               const std::vector<Step>& steps) {
    const Lead lead = lead_of(explanation, opening.logged, report_);
    Json json{{"kind", shown(opening.kind)},
              {"tone", opening.tone},
              {"place", shown(lead.place)},
              {"headline", shown(explanation.headline)},
              {"details", Json::array()},
              {"count", opening.count},
              {"devices", opening.devices},
              {"steps", Json::array()},
              {"listings", Json::array()},
              {"scene", nullptr},
              {"shortage", nullptr},
              {"next_step", shown(explanation.next_step)},
              {"next_command", shown(explanation.next_command)}};
    for (const std::string& detail : lead.details) {
      json["details"].push_back(shown(detail));
    }
    for (const Step& step : steps) {
      if (const std::string label = label_of(step); !label.empty()) {
        json["steps"].push_back(
            {{"label", shown(label)}, {"stack", writer_.stack(step.actor.stack)}});
      }
    }
    return json;
  }

  /// `describe` gives the text of an item's row.
  template <class Item, class Describe>
  void add_listing(Json& finding, std::string_view label, const std::vector<Item>& items,
                   Describe describe) {
    const auto row_of = [&](const Item& item) -> Json {
      return {{"text", shown(describe(item))}, {"frame", writer_.frame(item.location)}};
    };
    if (!items.empty()) {
      finding["listings"].push_back(
          {{"label", label}, {"rows", writer_.cut(items, most_lines, row_of)}});
    }
  }

  Json json_of(const model::Lookup& lookup) {
    return finding({"address", "plain"}, lookup.explanation, steps_of(lookup));
  }

  Json json_of(const model::Injection& injection) {
    return finding({"injected", "plain"}, injection.explanation, {{"requested", injection.at}});
  }

  Json json_of(const model::ErrorPath& path) {
    Json json = finding({"error-path"}, path.failed.explanation, {{"requested", path.failed.at}});
    add_listing(json, "and then", path.consequences, [](const model::Consequence& result) {
      return fmt::format("{}: {}", result.kind, result.headline);
    });
    json["next_step"] = "To see it again:";
    json["next_command"] = shown(path.command);
    return json;
  }

  Json json_of(const model::Crash& crash) {
    return finding({"crash", "bad", crash.count, crash.logged, crash.devices.size()},
                   crash.explanation, {{"raised", crash.at}});
  }

  Json json_of(const model::LeakSite* site) {
    using enum model::Verdict;
    const std::string_view doubt = site->verdict == one_time ? "plain" : "warning";
    const bool is_leak = site->verdict == lost || site->verdict == growing;
    return finding({.kind = leak_kind_of(*site),
                    .tone = is_leak ? "bad" : doubt,
                    .devices = site->devices.size()},
                   site->explanation, {{"allocated", site->allocated}});
  }

  Json json_of(const model::GrowingSite& site) {
    return finding({"growing", "warning"}, site.explanation, {{"allocated", {site.stack}}});
  }

  Json json_of(const model::Fault* fault) {
    std::vector<Step> steps = steps_of(*fault, report_);
    for (Step& step : steps_before(*fault)) {
      steps.push_back(std::move(step));
    }
    Json json = finding({model::kind_of(*fault), "bad", fault->count + fault->later_repeats,
                         fault->logged, fault->devices.size()},
                        fault->explanation, steps);
    if (!fault->explanation.next_command.empty()) {
      json["next_step"] = shown(fault->explanation.next_step + " To stop at the access itself:");
    }
    add_listing(json, "held most at that moment", fault->holders,
                [](const model::PeakSite& site) { return model::describe(site.usage); });
    add_listing(
        json, "splitting the free space", fault->splitters, [](const model::Splitter& block) {
          const std::string& task = block.allocated.task;
          return fmt::format("{} at {:#x}, in a hole of {}{}",
                             model::count_of(block.size_bytes, "byte"), block.address,
                             block.hole_bytes, task.empty() ? "" : ", task \"" + task + '"');
        });
    json["scene"] = scene_of(*fault);
    if (const auto& request = fault->facts.request;
        request && request->size_bytes && (request->free_bytes || request->largest_free_bytes)) {
      json["shortage"] = {{"requested", *request->size_bytes},
                          {"free", or_null(request->free_bytes)},
                          {"largest_free", or_null(request->largest_free_bytes)}};
    }
    return json;
  }

  Json neighbour(const std::optional<model::Neighbour>& block) {
    if (!block) {
      return {};
    }
    return {{"address", address(block->address)},
            {"bytes", block->size_bytes},
            {"state", model::name_of(block->state)},
            {"frame", writer_.frame(model::location_in(block->allocated.stack, report_.frames))},
            {"task", shown(block->allocated.task)}};
  }

  /// Null unless the fault has an address in or beside a known block.
  Json scene_of(const model::Fault& fault) {
    using enum model::SpanState;
    using model::Evidence;
    const model::FaultFacts& facts = fault.facts;
    std::optional<model::Neighbour> block;
    if (facts.block) {
      const bool is_freed = facts.kind == model::FaultKind::use_after_free ||
                            facts.kind == model::FaultKind::double_free ||
                            !fault.parties.freed.stack.frames.empty();
      block = {facts.block->address, facts.block->size_bytes, used, fault.parties.allocated};
      // A block that was freed after the damage was in use when it happened.
      if (is_freed && facts.kind != model::FaultKind::overflow &&
          facts.kind != model::FaultKind::underflow) {
        block->state = quarantined;
      }
    }
    std::optional<model::Neighbour> below = fault.below;
    if (const auto& listed = fault.preceding; listed && !below) {
      below = {listed->block.address, listed->block.size_bytes, listed->is_freed ? free : used,
               listed->allocated};
    }
    if (facts.address == 0 || facts.evidence == Evidence::poison_pointer ||
        !(block || below || fault.above)) {
      return {};
    }
    const bool is_damage = facts.damage.size_bytes != 0;
    std::string_view what = facts.evidence == Evidence::pointer ? "pointer" : "report";
    if (is_damage || facts.evidence == Evidence::access) {
      what = is_damage ? "damage" : "access";
    }
    return {{"below", neighbour(below)},
            {"block", neighbour(block)},
            {"above", neighbour(fault.above)},
            {"inferred", facts.block && facts.block->is_inferred},
            {"address", address(facts.damage.address.value_or(facts.address))},
            {"what", what},
            {"bytes", facts.damage.size_bytes},
            {"at_least", facts.damage.reaches_next_block},
            {"found", facts.damage.found}};
  }

  Writer& writer_;
  const model::Report& report_;
  Json groups_ = Json::array();
};

}  // namespace

Json findings_of(Writer& writer) {
  return FindingWriter{writer}.write();
}

}  // namespace heapvet::render::page
