#include "tool/analysis/matcher.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "tool/analysis/explain_fault.hpp"
#include "tool/model/names.hpp"
#include "tool/symbols/function_name.hpp"

namespace heapvet::analysis {
namespace {

using model::FindingType;

std::optional<model::FrameId> anchor_of(const Finding& finding, const model::FrameTable& frames) {
  const auto is_named = [&](model::FrameId id) {
    return !frames[id].function.empty() || !frames[id].file.empty();
  };
  if (const auto location = finding.explanation->location; location && is_named(*location)) {
    return location;
  }
  const auto& stack = finding.at->stack.frames;
  const auto own = std::ranges::find_if(
      stack, [&](model::FrameId id) { return is_named(id) && !frames[id].is_system; });
  return own != stack.end() ? std::optional{*own} : std::nullopt;
}

std::vector<Finding> list_findings(const model::Report& report) {
  std::vector<Finding> findings;
  std::size_t index = 0;
  for (const model::Fault& fault : report.faults) {
    findings.push_back({FindingType::fault, index++, std::string{kind_of(fault)},
                        &fault.explanation, &blamed_party(fault)});
  }
  for (index = 0; report.sweep && index < report.sweep->paths.size(); ++index) {
    const model::Injection& failed = report.sweep->paths[index].failed;
    findings.push_back(
        {FindingType::error_path, index, "error-path", &failed.explanation, &failed.at});
  }
  index = 0;
  for (const model::Crash& crash : report.crashes) {
    findings.push_back({FindingType::crash, index++, "crash", &crash.explanation, &crash.at});
  }
  for (index = 0; report.leaks && index < report.leaks->sites.size(); ++index) {
    const model::LeakSite& site = report.leaks->sites[index];
    findings.push_back(
        {FindingType::leak, index, "leak", &site.explanation, &site.allocated, site.blocks.total});
  }
  for (Finding& finding : findings) {
    finding.anchor = anchor_of(finding, report.frames);
  }
  return findings;
}

/// What stands for the function of a finding that has no anchor.
std::string nameless_sign(const Finding& finding, const model::Report& report) {
  // The first address alone may be in a wrapper that only its name would give away.
  std::string sign;
  for (const model::FrameId id : finding.at->stack.frames) {
    const model::Frame& frame = report.frames[id];
    sign += fmt::format(" {:#x}", frame.offset.value_or(frame.pc.value_or(0)));
  }
  if (sign.empty() && finding.type == FindingType::leak) {
    return fmt::format(" size {}", report.leaks->sites[finding.index].blocks.largest_bytes);
  }
  return sign.empty() && finding.type == FindingType::crash ? ' ' + finding.explanation->headline
                                                            : sign;
}

/// 0 for different files. Otherwise it rises with the directories that the paths end in alike.
std::size_t likeness(const std::string& one, const std::string& other) {
  if (one.empty() || other.empty()) {
    return one == other ? 2 : 1;
  }
  const auto difference = std::mismatch(one.rbegin(), one.rend(), other.rbegin(), other.rend());
  return 2 * static_cast<std::size_t>(std::count(one.rbegin(), difference.first, '/'));
}

/// Each component follows a slash, whatever system built the firmware.
std::string comparable_path(std::string path) {
  std::ranges::replace(path, '\\', '/');
  return path.empty() || path.starts_with('/') ? path : '/' + path;
}

}  // namespace

Matcher::Groups Matcher::group(const model::Report& report) {
  std::map<std::string, ByPath> by_name;
  for (Finding& finding : list_findings(report)) {
    const model::Frame* frame = finding.anchor ? &report.frames[*finding.anchor] : nullptr;
    const std::string name =
        fmt::format("{} {}\n{}", static_cast<int>(finding.type), finding.kind,
                    frame != nullptr ? '=' + symbols::readable_printed_name(frame->function)
                                     : nameless_sign(finding, report));
    by_name[name][frame != nullptr ? comparable_path(frame->file) : ""].push_back(
        std::move(finding));
  }
  Groups groups;
  for (auto& [name, namesakes] : by_name) {
    pair_up(namesakes, known_[name], groups);
  }
  return groups;
}

void Matcher::pair_up(ByPath& namesakes, std::vector<Known>& known, Groups& groups) {
  struct Pair {
    std::size_t likeness;
    std::vector<Finding>* findings;
    Identity identity;
  };
  std::vector<Pair> pairs;
  for (auto& [path, findings] : namesakes) {
    for (const Known& candidate : known) {
      if (const std::size_t score = likeness(path, candidate.path); score != 0) {
        pairs.push_back({score, &findings, candidate.identity});
      }
    }
  }
  std::ranges::stable_sort(pairs, std::greater{}, &Pair::likeness);
  for (const Pair& pair : pairs) {
    if (!pair.findings->empty() && !groups.contains(pair.identity)) {
      groups[pair.identity] = std::exchange(*pair.findings, {});
    }
  }
  for (auto& [path, findings] : namesakes) {
    if (!findings.empty()) {
      known.push_back({path, next_});
      groups[next_++] = std::move(findings);
    }
  }
}

model::Usage total_of(const std::vector<Finding>& findings) {
  model::Usage total;
  for (const Finding& finding : findings) {
    total += finding.usage;
  }
  return total;
}

}  // namespace heapvet::analysis
