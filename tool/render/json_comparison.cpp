#include <utility>

#include "tool/model/names.hpp"
#include "tool/render/json.hpp"
#include "tool/render/json_findings.hpp"
#include "tool/render/json_layout.hpp"

namespace heapvet::render {
namespace {

Json side(const model::Side& value) {
  const model::Report& report = value.report;
  return {{"input", text(value.name)},
          {"incomplete", is_incomplete(report)},
          {"summary", text(report.summary)},
          {"leaks", report.leaks ? usage(report.leaks->total) : Json()},
          {"peak", report.peak ? usage(report.peak->usage) : Json()}};
}

Json difference_json(const model::Difference& difference, const model::Report& report) {
  const model::Frame anchor =
      difference.anchor ? report.frames[*difference.anchor] : model::Frame{};
  Json json{{"change", model::name_of(difference.change)},
            {"kind", text(difference.kind)},
            {"function", text(anchor.function)},
            {"file", text(anchor.file)}};
  if (difference.type == model::FindingType::leak) {
    json["verdict"] = text(model::verdict_of(report.leaks->sites[difference.index]));
    json["old"] = usage(difference.before);
    json["new"] = usage(difference.after);
  }
  json["explanation"] = FindingJson{report}.of(difference.explanation);
  json["stack"] = FindingJson{report}.of(difference.at.stack);
  return json;
}

}  // namespace

std::string render_comparison_json(const model::Comparison& comparison) {
  JsonLayout out;
  out.member("format", model::json_format);
  out.member("comparison", model::name_of(comparison.outcome));
  out.member("incomplete", !comparison.gaps.empty());
  out.member("summary", text(comparison.summary));
  out.member("gaps", texts(comparison.gaps));
  out.member("warnings", texts(comparison.warnings));
  out.member("old", side(comparison.before));
  out.member("new", side(comparison.after));
  const auto& new_peak = comparison.after.report.peak;
  const auto& old_peak = comparison.before.report.peak;
  out.member("peak_change_bytes",
             old_peak && new_peak
                 ? Json(static_cast<std::int64_t>(new_peak->usage.bytes - old_peak->usage.bytes))
                 : Json());
  for (const bool are_leaks : {false, true}) {
    out.open(are_leaks ? "sites" : "faults", '[');
    for (const model::Difference& difference : comparison.differences) {
      if ((difference.type == model::FindingType::leak) == are_leaks) {
        out.element(difference_json(difference, comparison.report_of(difference)));
      }
    }
    out.close(']');
  }
  return std::move(out).finish();
}

}  // namespace heapvet::render
