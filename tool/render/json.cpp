#include "tool/render/json.hpp"

#include <fmt/core.h>

#include <utility>

#include "tool/model/names.hpp"
#include "tool/render/json_profile.hpp"
#include "tool/render/json_values.hpp"
#include "tool/render/printable.hpp"

namespace heapvet::render {
namespace {

Json texts(const std::vector<std::string>& items) {
  Json list = Json::array();
  for (const std::string& item : items) {
    list.push_back(valid_utf8(item));
  }
  return list;
}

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

Json capabilities(std::optional<std::uint32_t> caps) {
  return caps ? texts(model::capability_names(*caps)) : Json();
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

Json heap_summary(const model::HeapSummary& summary) {
  const model::HeapFigures totals = summary.totals.value_or(model::HeapFigures{});
  return {{"caps", or_null(summary.caps)},
          {"capabilities", capabilities(summary.caps)},
          {"free_bytes", totals.free_bytes},
          {"allocated_bytes", totals.allocated_bytes},
          {"largest_free_bytes", or_null(totals.largest_free_bytes)},
          {"least_free_bytes", summary.caps ? Json(totals.least_free_bytes) : Json()}};
}

Json device(const std::optional<model::Device>& value) {
  if (!value) {
    return {};
  }
  Json json{{"inputs", texts(value->inputs)},
            {"dumps", value->dumps},
            {"unreadable", value->is_unreadable},
            {"heaps", Json::array()},
            {"tasks", Json::array()}};
  for (const model::HeapSummary& summary : value->heaps) {
    json["heaps"].push_back(heap_summary(summary));
  }
  for (const model::TaskUsage& task : value->tasks) {
    json["tasks"].push_back({{"name", text(task.name)},
                             {"deleted", task.is_deleted},
                             {"bytes", task.current_bytes},
                             {"peak_bytes", task.peak_bytes}});
  }
  return json;
}

Json program(const std::optional<model::Program>& value) {
  return value ? Json{{"command", texts(value->command)}, {"watched", value->was_watched}} : Json();
}

Json exit_of(const model::ProcessExit& exit) {
  if (exit.signal == 0) {
    return {{"status", exit.status}, {"signal", nullptr}, {"signal_number", nullptr}};
  }
  return {{"status", nullptr},
          {"signal", model::signal_name(exit.signal)},
          {"signal_number", exit.signal}};
}

Json side(const model::Side& value) {
  const model::Report& report = value.report;
  return {{"input", text(value.name)},
          {"incomplete", is_incomplete(report)},
          {"summary", text(report.summary)},
          {"leaks", report.leaks ? usage(report.leaks->total) : Json()},
          {"peak", report.peak ? usage(report.peak->usage) : Json()}};
}

/// Only the findings of a report on a folder have them.
void add_devices(Json& finding, const std::vector<std::string>& devices) {
  finding["device_count"] = devices.empty() ? Json() : Json(devices.size());
  finding["devices"] = texts(devices);
}

/// Lays out the outer levels itself, a finding to a line. A tree of the whole report would take
/// many times the memory of its text.
class JsonWriter {
 public:
  explicit JsonWriter(const model::Report& report) : report_(report) {}

  std::string write() && {
    open('{');
    member("format", model::json_format);
    member("incomplete", is_incomplete(report_));
    member("summary", text(report_.summary));
    member("program", program(report_.program));
    const bool is_snapshot = report_.program && report_.program->is_running;
    member("snapshot", is_snapshot);
    member("exit", report_.program && !is_snapshot ? exit_of(report_.program->exit) : Json());
    member("device", device(report_.device));
    member("working_directory", text(report_.working_directory));
    member("heap_events", report_.heap_events);
    list("notes", report_.notes);
    member("warnings", texts(report_.warnings));
    member("suppressed",
           {{"faults", report_.suppressed.faults}, {"leaks", usage(report_.suppressed.leaks)}});
    list("budgets", report_.budgets);
    write_fleet();
    list("lookups", report_.lookups);
    list("faults", report_.faults);
    list("crashes", report_.crashes);
    write_leaks();
    member("reachable", report_.reachable ? usage(*report_.reachable) : Json());
    list("growth", report_.growth);
    write_peak();
    member("injection", report_.injection ? json_of(*report_.injection) : Json());
    write_sweep();
    write_profile();
    close('}');
    return std::move(out_) + '\n';
  }

  /// The writer's own report is the new one.
  std::string write(const model::Comparison& comparison) && {
    open('{');
    member("format", model::json_format);
    member("comparison", model::name_of(comparison.outcome));
    member("incomplete", !comparison.gaps.empty());
    member("summary", text(comparison.summary));
    member("gaps", texts(comparison.gaps));
    member("warnings", texts(comparison.warnings));
    member("old", side(comparison.before));
    member("new", side(comparison.after));
    const auto& old_peak = comparison.before.report.peak;
    member("peak_change_bytes",
           old_peak && report_.peak
               ? Json(static_cast<std::int64_t>(report_.peak->usage.bytes - old_peak->usage.bytes))
               : Json());
    for (const bool are_leaks : {false, true}) {
      key(are_leaks ? "sites" : "faults");
      open('[');
      for (const model::Difference& difference : comparison.differences) {
        if ((difference.type == model::FindingType::leak) == are_leaks) {
          next_line();
          value(JsonWriter{comparison.report_of(difference)}.json_of(difference));
        }
      }
      close(']');
    }
    close('}');
    return std::move(out_) + '\n';
  }

 private:
  void write_leaks() {
    if (!report_.leaks) {
      member("leaks", nullptr);
      return;
    }
    key("leaks");
    open('{');
    member("bytes", report_.leaks->total.bytes);
    member("blocks", report_.leaks->total.blocks);
    const auto& forecast = report_.leaks->forecast;
    member("free_bytes", forecast ? Json(forecast->free_bytes) : Json());
    member("bytes_per_hour", forecast ? Json(forecast->bytes_per_hour) : Json());
    member("seconds_left", forecast ? Json(forecast->seconds_left) : Json());
    list("sites", report_.leaks->sites);
    close('}');
  }

  void write_fleet() {
    if (!report_.fleet) {
      member("fleet", nullptr);
      return;
    }
    key("fleet");
    open('{');
    list("devices", report_.fleet->devices);
    member("skipped", texts(report_.fleet->skipped));
    close('}');
  }

  void write_profile() {
    std::vector<model::FrameId> frames;
    const Json profile = profile_json(report_.profile, report_.frames, frames);
    key("profile");
    open('{');
    list("frames", frames);
    for (const auto& [name, json] : profile.items()) {
      if (json.is_array()) {
        list(name, json.get_ref<const Json::array_t&>());
      } else {
        member(name, json);
      }
    }
    close('}');
  }

  void write_sweep() {
    if (!report_.sweep) {
      member("fail_each", nullptr);
      return;
    }
    key("fail_each");
    open('{');
    member("sites", report_.sweep->sites);
    member("tried", report_.sweep->tried);
    member("missed", report_.sweep->missed);
    member("unchecked", report_.sweep->unchecked);
    list("paths", report_.sweep->paths);
    close('}');
  }

  void write_peak() {
    if (!report_.peak) {
      member("peak", nullptr);
      return;
    }
    key("peak");
    open('{');
    member("bytes", report_.peak->usage.bytes);
    member("blocks", report_.peak->usage.blocks);
    member("program", text(report_.peak->program));
    member("sampled", report_.peak->is_sampled);
    list("sites", report_.peak->sites);
    close('}');
  }

  void open(char bracket) {
    out_ += bracket;
    indent_ += "  ";
    is_empty_ = true;
  }

  void close(char bracket) {
    indent_.resize(indent_.size() - 2);
    if (!std::exchange(is_empty_, false)) {
      out_.append("\n").append(indent_);
    }
    out_ += bracket;
  }

  void next_line() { out_.append(std::exchange(is_empty_, false) ? "\n" : ",\n").append(indent_); }

  void key(std::string_view name) {
    next_line();
    out_ += fmt::format("\"{}\": ", name);
  }

  void value(const Json& json) {
    // Escaping all but ASCII keeps C1 controls off a terminal that the JSON is written to.
    constexpr bool ensures_ascii = true;
    out_ += json.dump(-1, ' ', ensures_ascii);
  }

  void member(std::string_view name, const Json& json) {
    key(name);
    value(json);
  }

  template <class Item>
  void list(std::string_view name, const std::vector<Item>& items) {
    key(name);
    open('[');
    for (const Item& item : items) {
      next_line();
      value(json_of(item));
    }
    close(']');
  }

  [[nodiscard]] static const Json& json_of(const Json& json) { return json; }

  [[nodiscard]] Json json_of(model::FrameId id) const {
    const model::Frame& frame = report_.frames[id];
    return {
        {"pc", address(frame.pc)},         {"function", text(frame.function)},
        {"file", text(frame.file)},        {"line", frame.line != 0 ? Json(frame.line) : Json()},
        {"source", text(frame.source)},    {"module", text(frame.module)},
        {"offset", address(frame.offset)}, {"inlined", frame.is_inlined},
        {"system", frame.is_system},       {"guessed", frame.is_guessed}};
  }

  [[nodiscard]] Json json_of(std::optional<model::FrameId> location) const {
    return location ? json_of(*location) : Json();
  }

  [[nodiscard]] Json json_of(const model::Stack& stack) const {
    Json frames = Json::array();
    for (const model::FrameId id : stack.frames) {
      frames.push_back(json_of(id));
    }
    return frames;
  }

  [[nodiscard]] Json json_of(const model::Explanation& explanation) const {
    return {{"location", json_of(explanation.location)},
            {"headline", text(explanation.headline)},
            {"details", texts(explanation.details)},
            {"next_step", text(explanation.next_step)},
            {"next_command", text(explanation.next_command)}};
  }

  [[nodiscard]] static Json json_of(const model::Note& note) {
    return {{"kind", text(model::kind_of(note))}, {"message", text(note.message)}};
  }

  [[nodiscard]] static Json json_of(const model::Budget& budget) {
    return {{"subject", model::name_of(budget.subject)},
            {"limit_bytes", budget.limit_bytes},
            {"bytes", or_null(budget.used_bytes)},
            {"outcome", model::name_of(budget.outcome)},
            {"message", text(budget.message)}};
  }

  [[nodiscard]] static Json json_of(const model::FleetDevice& unit) {
    return {{"name", text(unit.name)},
            {"faults", unit.faults},
            {"crashes", unit.crashes},
            {"leaks", unit.leaked ? usage(*unit.leaked) : Json()},
            {"peak_bytes", or_null(unit.peak_bytes)},
            {"incomplete", unit.is_incomplete}};
  }

  [[nodiscard]] Json json_of(const std::optional<model::ListedBlock>& listed) const {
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

  [[nodiscard]] Json json_of(const std::optional<model::Neighbour>& neighbour) const {
    if (!neighbour) {
      return {};
    }
    Json json{{"address", address(neighbour->address)},
              {"bytes", neighbour->size_bytes},
              {"state", model::name_of(neighbour->state)}};
    add_party(json, "allocated", neighbour->allocated);
    return json;
  }

  [[nodiscard]] Json json_of(const model::Lookup& lookup) const {
    return {{"address", address(lookup.address)},
            {"explanation", json_of(lookup.explanation)},
            {"holder", json_of(lookup.holder)},
            {"preceding", json_of(lookup.preceding)}};
  }

  void add_party(Json& json, const std::string& name, const model::Actor& actor) const {
    json[name + "_by"] = json_of(actor.stack);
    json[name + "_via"] = text(actor.stack.via);
    json[name + "_task"] = text(actor.task);
  }

  [[nodiscard]] Json json_of(const model::Fault& fault) const {
    const model::FaultFacts& facts = fault.facts;
    const bool is_release = facts.occasion == model::Occasion::release;
    Json json{{"kind", text(model::kind_of(fault))},
              {"address", facts.address != 0 ? address(facts.address) : Json()},
              {"count", fault.count},
              {"explanation", json_of(fault.explanation)},
              {"evidence", text(model::name_of(facts.evidence))},
              {"occasion", text(model::name_of(facts.occasion))},
              {"place",
               facts.place != model::Place::unknown ? Json(model::name_of(facts.place)) : Json()},
              {"block", block(facts.block)},
              {"damage", damage(facts.damage)},
              {"released_as", is_release ? Json(model::name_of(facts.released_as)) : Json()},
              {"claimed_bytes", or_null(facts.claimed_size_bytes)},
              {"request", request(facts.request)},
              {"holders", Json::array()},
              {"splitters", Json::array()},
              {"preceding", json_of(fault.preceding)},
              {"below", json_of(fault.below)},
              {"above", json_of(fault.above)},
              {"logged", logged(fault.logged)},
              {"later_repeats", fault.later_repeats},
              {"repeat", fault.is_repeat}};
    for (const model::PeakSite& site : fault.holders) {
      json["holders"].push_back(json_of(site));
    }
    for (const model::Splitter& splitter : fault.splitters) {
      Json entry{{"address", address(splitter.address)},
                 {"bytes", splitter.size_bytes},
                 {"hole_bytes", splitter.hole_bytes},
                 {"location", json_of(splitter.location)}};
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

  [[nodiscard]] Json json_of(const model::Crash& crash) const {
    Json json{{"signal", crash.signal != 0 ? Json(model::signal_name(crash.signal)) : Json()},
              {"signal_number", crash.signal != 0 ? Json(crash.signal) : Json()},
              {"logged", logged(crash.logged)},
              {"address", address(crash.address)},
              {"program", text(crash.program)},
              {"count", crash.count},
              {"explanation", json_of(crash.explanation)},
              {"task", text(crash.at.task)},
              {"via", text(crash.at.stack.via)},
              {"stack", json_of(crash.at.stack)}};
    add_devices(json, crash.devices);
    return json;
  }

  [[nodiscard]] Json json_of(const model::LeakSite& site) const {
    Json json{{"bytes", site.blocks.total.bytes},
              {"blocks", site.blocks.total.blocks},
              {"verdict", text(model::verdict_of(site))},
              {"bytes_per_hour", or_null(site.bytes_per_hour)},
              {"indirect", usage(site.blocks.indirect)},
              {"smallest_bytes", site.blocks.smallest_bytes},
              {"largest_bytes", site.blocks.largest_bytes},
              {"memory", text(model::name_of(site.memory))},
              {"explanation", json_of(site.explanation)},
              {"task", text(site.allocated.task)},
              {"via", text(site.allocated.stack.via)},
              {"stack", json_of(site.allocated.stack)}};
    add_devices(json, site.devices);
    return json;
  }

  [[nodiscard]] Json json_of(const model::Difference& difference) const {
    const model::Frame anchor =
        difference.anchor ? report_.frames[*difference.anchor] : model::Frame{};
    Json json{{"change", model::name_of(difference.change)},
              {"kind", text(difference.kind)},
              {"function", text(anchor.function)},
              {"file", text(anchor.file)}};
    if (difference.type == model::FindingType::leak) {
      json["verdict"] = text(model::verdict_of(report_.leaks->sites[difference.index]));
      json["old"] = usage(difference.before);
      json["new"] = usage(difference.after);
    }
    json["explanation"] = json_of(difference.explanation);
    json["stack"] = json_of(difference.at.stack);
    return json;
  }

  [[nodiscard]] Json json_of(const model::GrowingSite& site) const {
    return {{"bytes", site.held.bytes},
            {"blocks", site.held.blocks},
            {"verdict", model::name_of(model::Verdict::growing)},
            {"bytes_per_hour", site.bytes_per_hour},
            {"explanation", json_of(site.explanation)},
            {"via", text(site.stack.via)},
            {"stack", json_of(site.stack)}};
  }

  [[nodiscard]] Json json_of(const model::Injection& injection) const {
    return {{"number", injection.number},
            {"allocations", injection.allocations},
            {"failed", injection.size_bytes.has_value()},
            {"bytes", or_null(injection.size_bytes)},
            {"explanation", json_of(injection.explanation)},
            {"task", text(injection.at.task)},
            {"via", text(injection.at.stack.via)},
            {"stack", json_of(injection.at.stack)}};
  }

  [[nodiscard]] Json json_of(const model::ErrorPath& path) const {
    Json json = json_of(path.failed);
    json["command"] = text(path.command);
    for (const model::Consequence& result : path.consequences) {
      json["consequences"].push_back({{"kind", result.kind},
                                      {"headline", text(result.headline)},
                                      {"location", json_of(result.location)},
                                      {"via", text(result.stack.via)},
                                      {"stack", json_of(result.stack)}});
    }
    return json;
  }

  [[nodiscard]] Json json_of(const model::PeakSite& site) const {
    return {{"bytes", site.usage.bytes},
            {"blocks", site.usage.blocks},
            {"location", json_of(site.location)},
            {"via", text(site.stack.via)},
            {"stack", json_of(site.stack)}};
  }

  const model::Report& report_;
  std::string out_;
  std::string indent_;
  /// The innermost open bracket has nothing in it yet.
  bool is_empty_ = true;
};

}  // namespace

std::string render_json(const model::Report& report) {
  return JsonWriter{report}.write();
}

std::string render_comparison_json(const model::Comparison& comparison) {
  return JsonWriter{comparison.after.report}.write(comparison);
}

}  // namespace heapvet::render
