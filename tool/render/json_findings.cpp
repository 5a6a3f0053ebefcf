#include "tool/render/json_findings.hpp"

#include <fmt/core.h>

#include <utility>

#include "tool/model/names.hpp"

namespace heapvet::render {
namespace {

Json block(const std::optional<model::Block>& value) {
  if (!value) {
    return {};
  }
  return {{"address", address(value->address)},
          {"bytes", value->size_bytes},
          {"allocated_with", model::name_of(value->family)},
          {"inferred", value->is_inferred}};
}

Json damage(const model::Damage& value) {
  if (value.size_bytes == 0) {
    return {};
  }
  std::string found;
  for (const std::uint8_t byte : value.found) {
    found += fmt::format("{:02x}", byte);
  }
  return {{"bytes", value.size_bytes},
          {"found", found},
          {"address", address(value.address)},
          {"reaches_next_block", value.reaches_next_block}};
}

Json logged(const std::optional<model::LogPlace>& place) {
  return place ? Json{{"input", text(place->input)}, {"line", place->line}} : Json();
}

Json request(const std::optional<model::Request>& value) {
  if (!value) {
    return {};
  }
  return {{"bytes", or_null(value->size_bytes)},
          {"caps", or_null(value->caps)},
          {"capabilities", capabilities(value->caps)},
          {"cause", text(model::name_of(value->shortage))},
          {"free_bytes", or_null(value->free_bytes)},
          {"largest_free_bytes", or_null(value->largest_free_bytes)},
          {"hole_bytes", or_null(value->hole_bytes)},
          {"would_fit", or_null(value->would_fit)}};
}

/// Only the findings of a report on a folder have them.
void add_devices(Json& finding, const std::vector<std::string>& devices) {
  finding["device_count"] = devices.empty() ? Json() : Json(devices.size());
  finding["devices"] = texts(devices);
}

}  // namespace

Json FindingJson::of(model::FrameId id) const {
  const model::Frame& frame = report_.frames[id];
  return {{"pc", address(frame.pc)},         {"function", text(frame.function)},
          {"file", text(frame.file)},        {"line", frame.line != 0 ? Json(frame.line) : Json()},
          {"source", text(frame.source)},    {"module", text(frame.module)},
          {"offset", address(frame.offset)}, {"inlined", frame.is_inlined},
          {"system", frame.is_system},       {"guessed", frame.is_guessed}};
}

Json FindingJson::of(std::optional<model::FrameId> location) const {
  return location ? of(*location) : Json();
}

Json FindingJson::of(const model::Stack& stack) const {
  Json frames = Json::array();
  for (const model::FrameId id : stack.frames) {
    frames.push_back(of(id));
  }
  return frames;
}

Json FindingJson::of(const model::Explanation& explanation) const {
  return {{"location", of(explanation.location)},
          {"headline", text(explanation.headline)},
          {"details", texts(explanation.details)},
          {"next_step", text(explanation.next_step)},
          {"next_command", text(explanation.next_command)}};
}

Json FindingJson::of(const std::optional<model::ListedBlock>& listed) const {
  if (!listed) {
    return {};
  }
  Json json{{"address", address(listed->block.address)},
            {"bytes", listed->block.size_bytes},
            {"freed", listed->is_freed}};
  add_party(json, "allocated", listed->allocated);
  add_party(json, "freed", listed->freed);
  return json;
}

Json FindingJson::of(const std::optional<model::Neighbour>& neighbour) const {
  if (!neighbour) {
    return {};
  }
  Json json{{"address", address(neighbour->address)},
            {"bytes", neighbour->size_bytes},
            {"state", model::name_of(neighbour->state)}};
  add_party(json, "allocated", neighbour->allocated);
  return json;
}

Json FindingJson::of(const model::Lookup& lookup) const {
  return {{"address", address(lookup.address)},
          {"explanation", of(lookup.explanation)},
          {"holder", of(lookup.holder)},
          {"preceding", of(lookup.preceding)}};
}

void FindingJson::add_party(Json& json, const std::string& name, const model::Actor& actor) const {
  json[name + "_by"] = of(actor.stack);
  json[name + "_via"] = text(actor.stack.via);
  json[name + "_task"] = text(actor.task);
}

Json FindingJson::of(const model::Fault& fault) const {
  const model::FaultFacts& facts = fault.facts;
  const bool is_release = facts.occasion == model::Occasion::release;
  Json json{
      {"kind", text(model::kind_of(fault))},
      {"address", facts.address != 0 ? address(facts.address) : Json()},
      {"count", fault.count},
      {"explanation", of(fault.explanation)},
      {"evidence", text(model::name_of(facts.evidence))},
      {"occasion", text(model::name_of(facts.occasion))},
      {"place", facts.place != model::Place::unknown ? Json(model::name_of(facts.place)) : Json()},
      {"block", block(facts.block)},
      {"damage", damage(facts.damage)},
      {"released_as", is_release ? Json(model::name_of(facts.released_as)) : Json()},
      {"claimed_bytes", or_null(facts.claimed_size_bytes)},
      {"request", request(facts.request)},
      {"holders", Json::array()},
      {"splitters", Json::array()},
      {"preceding", of(fault.preceding)},
      {"below", of(fault.below)},
      {"above", of(fault.above)},
      {"logged", logged(fault.logged)},
      {"later_repeats", fault.later_repeats},
      {"repeat", fault.is_repeat}};
  for (const model::PeakSite& site : fault.holders) {
    json["holders"].push_back(of(site));
  }
  for (const model::Splitter& splitter : fault.splitters) {
    Json entry{{"address", address(splitter.address)},
               {"bytes", splitter.size_bytes},
               {"hole_bytes", splitter.hole_bytes},
               {"location", of(splitter.location)}};
    add_party(entry, "allocated", splitter.allocated);
    json["splitters"].push_back(std::move(entry));
  }
  add_party(json, "allocated", fault.parties.allocated);
  add_party(json, "freed", fault.parties.freed);
  add_party(json, "accessed", fault.parties.accessed);
  add_party(json, "detected", fault.parties.detected);
  add_devices(json, fault.devices);
  return json;
}

Json FindingJson::of(const model::Crash& crash) const {
  Json json{{"signal", crash.signal != 0 ? Json(model::signal_name(crash.signal)) : Json()},
            {"signal_number", crash.signal != 0 ? Json(crash.signal) : Json()},
            {"logged", logged(crash.logged)},
            {"address", address(crash.address)},
            {"program", text(crash.program)},
            {"count", crash.count},
            {"explanation", of(crash.explanation)},
            {"task", text(crash.at.task)},
            {"via", text(crash.at.stack.via)},
            {"stack", of(crash.at.stack)}};
  add_devices(json, crash.devices);
  return json;
}

Json FindingJson::of(const model::LeakSite& site) const {
  Json json{{"bytes", site.blocks.total.bytes},
            {"blocks", site.blocks.total.blocks},
            {"verdict", text(model::verdict_of(site))},
            {"bytes_per_hour", or_null(site.bytes_per_hour)},
            {"indirect", usage(site.blocks.indirect)},
            {"smallest_bytes", site.blocks.smallest_bytes},
            {"largest_bytes", site.blocks.largest_bytes},
            {"memory", text(model::name_of(site.memory))},
            {"explanation", of(site.explanation)},
            {"task", text(site.allocated.task)},
            {"via", text(site.allocated.stack.via)},
            {"stack", of(site.allocated.stack)}};
  add_devices(json, site.devices);
  return json;
}

Json FindingJson::of(const model::GrowingSite& site) const {
  return {{"bytes", site.held.bytes},
          {"blocks", site.held.blocks},
          {"verdict", model::name_of(model::Verdict::growing)},
          {"bytes_per_hour", site.bytes_per_hour},
          {"explanation", of(site.explanation)},
          {"via", text(site.stack.via)},
          {"stack", of(site.stack)}};
}

Json FindingJson::of(const model::Injection& injection) const {
  return {{"number", injection.number},
          {"allocations", injection.allocations},
          {"failed", injection.size_bytes.has_value()},
          {"bytes", or_null(injection.size_bytes)},
          {"explanation", of(injection.explanation)},
          {"task", text(injection.at.task)},
          {"via", text(injection.at.stack.via)},
          {"stack", of(injection.at.stack)}};
}

Json FindingJson::of(const model::ErrorPath& path) const {
  Json json = of(path.failed);
  json["command"] = text(path.command);
  for (const model::Consequence& result : path.consequences) {
    json["consequences"].push_back({{"kind", result.kind},
                                    {"headline", text(result.headline)},
                                    {"location", of(result.location)},
                                    {"via", text(result.stack.via)},
                                    {"stack", of(result.stack)}});
  }
  return json;
}

Json FindingJson::of(const model::PeakSite& site) const {
  return {{"bytes", site.usage.bytes},
          {"blocks", site.usage.blocks},
          {"location", of(site.location)},
          {"via", text(site.stack.via)},
          {"stack", of(site.stack)}};
}

}  // namespace heapvet::render
