#include "tool/render/json.hpp"

#include <functional>
#include <utility>

#include "tool/model/names.hpp"
#include "tool/render/json_findings.hpp"
#include "tool/render/json_layout.hpp"
#include "tool/render/json_profile.hpp"

namespace heapvet::render {
namespace {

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

Json note_json(const model::Note& note) {
  return {{"kind", text(model::kind_of(note))}, {"message", text(note.message)}};
}

Json budget_json(const model::Budget& budget) {
  return {{"subject", model::name_of(budget.subject)},
          {"limit_bytes", budget.limit_bytes},
          {"bytes", or_null(budget.used_bytes)},
          {"outcome", model::name_of(budget.outcome)},
          {"message", text(budget.message)}};
}

Json fleet_device_json(const model::FleetDevice& unit) {
  return {{"name", text(unit.name)},
          {"faults", unit.faults},
          {"crashes", unit.crashes},
          {"leaks", unit.leaked ? usage(*unit.leaked) : Json()},
          {"peak_bytes", or_null(unit.peak_bytes)},
          {"incomplete", unit.is_incomplete}};
}

class JsonWriter {
 public:
  explicit JsonWriter(const model::Report& report) : report_(report), findings_(report) {}

  std::string write() && {
    out_.member("format", model::json_format);
    out_.member("incomplete", is_incomplete(report_));
    out_.member("summary", text(report_.summary));
    out_.member("program", program(report_.program));
    const bool is_snapshot = report_.program && report_.program->is_running;
    out_.member("snapshot", is_snapshot);
    out_.member("exit", report_.program && !is_snapshot ? exit_of(report_.program->exit) : Json());
    out_.member("device", device(report_.device));
    out_.member("working_directory", text(report_.working_directory));
    out_.member("heap_events", report_.heap_events);
    out_.list("notes", report_.notes, note_json);
    out_.member("warnings", texts(report_.warnings));
    out_.member("suppressed", {{"faults", report_.suppressed.faults},
                               {"leaks", usage(report_.suppressed.leaks)}});
    out_.list("budgets", report_.budgets, budget_json);
    write_fleet();
    list("lookups", report_.lookups);
    list("faults", report_.faults);
    list("crashes", report_.crashes);
    write_leaks();
    out_.member("reachable", report_.reachable ? usage(*report_.reachable) : Json());
    list("growth", report_.growth);
    write_peak();
    out_.member("injection", report_.injection ? findings_.of(*report_.injection) : Json());
    write_sweep();
    write_profile();
    return std::move(out_).finish();
  }

 private:
  void write_leaks() {
    if (!report_.leaks) {
      out_.member("leaks", nullptr);
      return;
    }
    out_.open("leaks", '{');
    out_.member("bytes", report_.leaks->total.bytes);
    out_.member("blocks", report_.leaks->total.blocks);
    const auto& forecast = report_.leaks->forecast;
    out_.member("free_bytes", forecast ? Json(forecast->free_bytes) : Json());
    out_.member("bytes_per_hour", forecast ? Json(forecast->bytes_per_hour) : Json());
    out_.member("seconds_left", forecast ? Json(forecast->seconds_left) : Json());
    list("sites", report_.leaks->sites);
    out_.close('}');
  }

  void write_fleet() {
    if (!report_.fleet) {
      out_.member("fleet", nullptr);
      return;
    }
    out_.open("fleet", '{');
    out_.list("devices", report_.fleet->devices, fleet_device_json);
    out_.member("skipped", texts(report_.fleet->skipped));
    out_.close('}');
  }

  void write_profile() {
    std::vector<model::FrameId> frames;
    const Json profile = profile_json(report_.profile, report_.frames, frames);
    out_.open("profile", '{');
    list("frames", frames);
    for (const auto& [name, json] : profile.items()) {
      if (json.is_array()) {
        out_.list(name, json, std::identity{});
      } else {
        out_.member(name, json);
      }
    }
    out_.close('}');
  }

  void write_sweep() {
    if (!report_.sweep) {
      out_.member("fail_each", nullptr);
      return;
    }
    out_.open("fail_each", '{');
    out_.member("sites", report_.sweep->sites);
    out_.member("tried", report_.sweep->tried);
    out_.member("missed", report_.sweep->missed);
    out_.member("unchecked", report_.sweep->unchecked);
    list("paths", report_.sweep->paths);
    out_.close('}');
  }

  void write_peak() {
    if (!report_.peak) {
      out_.member("peak", nullptr);
      return;
    }
    out_.open("peak", '{');
    out_.member("bytes", report_.peak->usage.bytes);
    out_.member("blocks", report_.peak->usage.blocks);
    out_.member("program", text(report_.peak->program));
    out_.member("sampled", report_.peak->is_sampled);
    list("sites", report_.peak->sites);
    out_.close('}');
  }

  template <class Item>
  void list(std::string_view name, const std::vector<Item>& items) {
    out_.list(name, items, [this](const Item& item) { return findings_.of(item); });
  }

  const model::Report& report_;
  FindingJson findings_;
  JsonLayout out_;
};

}  // namespace

std::string render_json(const model::Report& report) {
  return JsonWriter{report}.write();
}

}  // namespace heapvet::render
