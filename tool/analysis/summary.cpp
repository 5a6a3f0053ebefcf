#include "tool/analysis/summary.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <vector>

#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

using model::count_of;

std::string describe_alive(const model::Leaks& leaks) {
  std::string verdicts;
  for (const model::Verdict verdict : {model::Verdict::lost, model::Verdict::growing,
                                       model::Verdict::one_time, model::Verdict::outstanding}) {
    if (const auto count = std::ranges::count(leaks.sites, verdict, &model::LeakSite::verdict)) {
      verdicts +=
          fmt::format("{}{} {}", verdicts.empty() ? "" : ", ", count, model::name_of(verdict));
    }
  }
  return fmt::format("{} not freed, from {} ({})", model::describe(leaks.total),
                     count_of(leaks.sites.size(), "site"), verdicts);
}

std::vector<std::string> findings_of(const model::Report& report) {
  std::vector<std::string> clauses;
  if (!report.faults.empty()) {
    clauses.push_back(count_of(report.faults.size(), "fault"));
  }
  if (has_leaks(report) && report.device) {
    clauses.push_back(describe_alive(*report.leaks));
    if (const auto& forecast = report.leaks->forecast) {
      clauses.push_back("at this pace the heap lasts about " +
                        model::rounded_duration(forecast->seconds_left));
    }
  } else if (has_leaks(report)) {
    clauses.push_back(fmt::format("{} leaked from {}", model::describe(report.leaks->total),
                                  count_of(report.leaks->sites.size(), "site")));
  }
  return clauses;
}

/// Empty if the program ended well.
std::string ending_of(const model::Report& report) {
  const model::ProcessExit exit = report.program ? report.program->exit : model::ProcessExit{};
  const bool has_met_guard = std::ranges::any_of(report.faults, [](const model::Fault& fault) {
    return fault.facts.occasion == model::Occasion::read ||
           fault.facts.occasion == model::Occasion::write;
  });
  if (exit.signal == SIGSEGV && has_met_guard && report.crashes.empty()) {
    return "the program was stopped at the bad access";
  }
  if (exit.signal != 0) {
    return fmt::format("the program {} {}",
                       model::is_crash_signal(exit.signal) ? "crashed with" : "was ended by",
                       model::signal_name(exit.signal));
  }
  return exit.status != 0 ? fmt::format("the program exited with status {}", exit.status) : "";
}

std::string who_crashed(const model::Report& report) {
  if (!report.fleet) {
    return report.device ? "the device" : "a process";
  }
  const auto count = std::ranges::count_if(
      report.fleet->devices, [](const model::FleetDevice& device) { return device.crashes != 0; });
  return count_of(static_cast<std::uint64_t>(count), "device");
}

std::string absence_of_findings(const model::Report& report, bool has_died) {
  if (!report.leaks && report.device) {
    return "no heap fault was seen, and with no heap trace in the input, leaks were not sought";
  }
  if (!report.leaks) {
    return "leaks were not sought, and no fault was seen in what could be checked";
  }
  if (is_incomplete(report)) {
    return "no fault or leak was seen in what could be checked";
  }
  if (has_died) {
    return "no heap fault or leak was seen up to then";
  }
  if (report.suppressed.faults != 0 || report.suppressed.leaks.blocks != 0) {
    return "no other faults or leaks";
  }
  return fmt::format("no faults and no leaks in {}", count_of(report.heap_events, "heap event"));
}

std::vector<std::string> reasons_for_blindness(const model::Report& report) {
  std::vector<std::string> reasons;
  for (const model::Note& note : report.notes) {
    if (note.kind == model::NoteKind::not_watched || report.device) {
      reasons.push_back(note.message);
    }
  }
  return reasons;
}

}  // namespace

std::string joined(const std::vector<std::string>& clauses) {
  std::string text;
  for (const std::string& clause : clauses) {
    text.append(text.empty() ? "" : "; ").append(clause);
  }
  return text;
}

std::string summarize(const model::Report& report) {
  if (is_blind(report)) {
    return joined(reasons_for_blindness(report));
  }
  const int signal = report.program ? report.program->exit.signal : 0;
  std::vector<std::string> clauses = findings_of(report);
  if (report.injection && report.injection->size_bytes) {
    clauses.insert(clauses.begin(),
                   fmt::format("allocation {} was made to fail", report.injection->number));
  }
  if (report.program && report.program->is_running) {
    clauses.insert(clauses.begin(), "snapshot of the running program");
  }
  if (!report.growth.empty()) {
    clauses.push_back("memory grows at " + count_of(report.growth.size(), "site"));
  }
  if (!report.crashes.empty() && !model::is_crash_signal(signal)) {
    clauses.push_back(who_crashed(report) + " crashed");
  }
  if (std::string ending = ending_of(report); !ending.empty()) {
    clauses.push_back(std::move(ending));
  }
  if (report.suppressed.faults != 0) {
    clauses.push_back(count_of(report.suppressed.faults, "fault") + " suppressed");
  }
  if (report.suppressed.leaks.blocks != 0) {
    clauses.push_back(model::describe(report.suppressed.leaks) + " suppressed");
  }
  if (is_incomplete(report)) {
    clauses.emplace_back("the report is incomplete");
  }
  if (!has_findings(report)) {
    clauses.push_back(absence_of_findings(report, signal != 0 || !report.crashes.empty()));
  }
  return joined(clauses);
}

}  // namespace heapvet::analysis
