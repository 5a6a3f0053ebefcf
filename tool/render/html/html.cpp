#include "tool/render/html.hpp"

#include <string_view>
#include <vector>

#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"
#include "tool/model/shell_words.hpp"
#include "tool/render/html/page_template.hpp"
#include "tool/render/html/page_writer.hpp"
#include "tool/render/wording.hpp"

namespace heapvet::render {
namespace page {
namespace {

constexpr std::size_t most_rows = 8192;

std::string_view tone_name(Tone tone) {
  if (tone == Tone::bad) {
    return "bad";
  }
  return tone == Tone::good ? "good" : "warning";
}

std::string subject_of(const model::Report& report) {
  if (report.program) {
    return model::shell_words(report.program->command);
  }
  if (report.fleet) {
    return "A folder with the reports of " +
           model::count_of(report.fleet->devices.size(), "device");
  }
  std::string subject;
  for (std::size_t at = 0; report.device && at < report.device->inputs.size(); ++at) {
    subject.append(at == 0 ? "" : ", ").append(short_path(report.device->inputs[at], report));
  }
  return subject;
}

Json warnings_of(const Writer& writer) {
  std::vector<std::string_view> warnings;
  for (const model::Note& note : writer.report().notes) {
    warnings.emplace_back(note.message);
  }
  warnings.insert(warnings.end(), writer.report().warnings.begin(), writer.report().warnings.end());
  constexpr std::size_t most_warnings = 256;
  return writer.cut(warnings, most_warnings, shown);
}

Json budgets_of(const model::Report& report) {
  using enum model::Budget::Outcome;
  Json budgets = Json::array();
  for (const model::Budget& budget : report.budgets) {
    const Tone failure = budget.outcome == exceeded ? Tone::bad : Tone::warning;
    budgets.push_back({{"tone", tone_name(budget.outcome == met ? Tone::good : failure)},
                       {"text", shown(budget.message)}});
  }
  return budgets;
}

Json heap_of(const model::HeapSummary& summary) {
  const model::HeapFigures totals = summary.totals.value_or(model::HeapFigures{});
  return {{"name", summary.caps ? model::describe_caps(*summary.caps) : "as dumped"},
          {"free", totals.free_bytes},
          {"largest_free", or_null(totals.largest_free_bytes)},
          {"least_free", summary.caps ? Json(totals.least_free_bytes) : Json()}};
}

Json device_of(const model::FleetDevice& device) {
  return {{"name", shown(device.name)},
          {"faults", device.faults},
          {"crashes", device.crashes},
          {"leaked", device.leaked ? Json(device.leaked->bytes) : Json()},
          {"peak", or_null(device.peak_bytes)},
          {"incomplete", device.is_incomplete}};
}

Json data_of(Writer writer) {
  const model::Report& report = writer.report();
  const auto& leaks = report.leaks;
  const std::string_view input = report.fleet ? "folder" : "device";
  Json data{
      {"origin", report.program ? "run" : input},
      {"subject", shown(subject_of(report))},
      {"summary", shown(report.summary)},
      {"tone", tone_name(tone_of(report))},
      {"warnings", warnings_of(writer)},
      {"budgets", budgets_of(report)},
      {"faults", report.faults.size()},
      {"crashes", report.crashes.size()},
      {"heap_events", report.heap_events},
      {"leaked",
       leaks ? Json{{"bytes", leaks->total.bytes}, {"blocks", leaks->total.blocks}} : Json()},
      {"peak", report.peak ? Json(report.peak->usage.bytes) : Json()},
      {"peak_is_sampled", report.peak && report.peak->is_sampled},
      {"peak_device", report.fleet && report.peak ? shown(report.peak->program) : ""},
      {"seconds_left", leaks && leaks->forecast ? Json(leaks->forecast->seconds_left) : Json()},
      {"heaps", writer.cut(report.device.value_or(model::Device{}).heaps, most_rows, heap_of)},
      {"devices", writer.cut(report.fleet.value_or(model::Fleet{}).devices, most_rows, device_of)},
      {"findings", findings_of(writer)}};
  add_profile(writer, data);
  data["frames"] = writer.frames();
  return data;
}

/// With no "<" in it, no text can end the element that holds the data.
std::string embeddable(const Json& data) {
  std::string text;
  for (const char next : data.dump()) {
    if (next == '<') {
      text += "\\u003c";
    } else {
      text += next;
    }
  }
  return text;
}

}  // namespace
}  // namespace page

std::string render_html(const model::Report& report) {
  constexpr std::size_t largest_page_bytes = 4'800'000;
  // By then every list is down to one item.
  constexpr unsigned hardest_squeeze = 13;
  constexpr std::string_view slot = "{{report}}";
  std::string html{page_template()};
  std::string data;
  for (unsigned squeeze = 0; squeeze <= hardest_squeeze; ++squeeze) {
    data = page::embeddable(page::data_of({report, squeeze}));
    if (html.size() + data.size() <= largest_page_bytes) {
      break;
    }
  }
  return html.replace(html.find(slot), slot.size(), data);
}

}  // namespace heapvet::render
