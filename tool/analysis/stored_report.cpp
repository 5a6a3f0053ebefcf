#include "tool/analysis/stored_report.hpp"

#include <fmt/core.h>

#include "tool/analysis/explain_leak.hpp"
#include "tool/analysis/injection.hpp"
#include "tool/analysis/summary.hpp"

namespace heapvet::analysis {
namespace {

void word_stored_fault(model::Fault& fault, const model::FrameTable& frames) {
  const auto& [allocated, freed, accessed, detected] = fault.parties;
  const bool is_overrun = fault.facts.kind == model::FaultKind::overflow ||
                          fault.facts.kind == model::FaultKind::underflow;
  auto& location = fault.explanation.location;
  for (const model::Actor* party :
       {&accessed, is_overrun ? &allocated : &detected, &detected, &freed, &allocated}) {
    location = location ? location : location_in(party->stack, frames);
  }
  fault.explanation.headline =
      fault.facts.address != 0
          ? fmt::format("at {:#x}; the report gives no details", fault.facts.address)
          : "the report gives no details";
}

void word_stored_site(model::LeakSite& site, const model::FrameTable& frames) {
  site.explanation.location = location_in(site.allocated.stack, frames);
  site.explanation.headline =
      leak_headline(site.blocks.total, site.explanation.location.has_value(),
                    site.verdict == model::Verdict::lost);
}

}  // namespace

void complete_stored(model::Report& report) {
  for (model::Fault& fault : report.faults) {
    if (fault.explanation.headline.empty()) {
      word_stored_fault(fault, report.frames);
    }
  }
  if (report.leaks) {
    for (model::LeakSite& site : report.leaks->sites) {
      if (site.explanation.headline.empty()) {
        word_stored_site(site, report.frames);
      }
    }
  }
  if (auto& injection = report.injection;
      injection && injection->size_bytes && injection->explanation.headline.empty()) {
    injection->explanation = explain_injected(*injection, report.frames);
  }
  if (report.sweep) {
    for (model::ErrorPath& path : report.sweep->paths) {
      if (path.failed.explanation.headline.empty()) {
        path.failed.explanation = explain_error_path(path, report.frames);
      }
    }
  }
  if (report.summary.empty()) {
    report.summary = summarize(report);
  }
}

}  // namespace heapvet::analysis
