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

bool has_name(const model::Frame& frame) {
  return !frame.function.empty() || !frame.file.empty();
}

std::optional<model::FrameId> first_named(const model::Stack& stack,
                                          const model::FrameTable& frames) {
  const auto own = std::ranges::find_if(stack.frames, [&](model::FrameId id) {
    return has_name(frames[id]) && !frames[id].is_system;
  });
  return own != stack.frames.end() ? std::optional{*own} : std::nullopt;
}

std::optional<model::FrameId> anchor_of(const Finding& finding, const model::FrameTable& frames) {
  const auto location = finding.explanation->location;
  return location && has_name(frames[*location]) ? location
                                                 : first_named(finding.at->stack, frames);
}

/// The same fault lies at another address on each device.
std::string without_addresses(std::string text) {
  for (std::size_t at = 0; (at = text.find("0x", at)) != std::string::npos;) {
    text.erase(at, text.find_first_not_of("0123456789abcdef", at + 2) - at);
  }
  return text;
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
  if (sign.empty() && finding.type == FindingType::fault) {
    return ' ' + without_addresses(finding.explanation->headline);
  }
  return sign.empty() ? ' ' + finding.explanation->headline : sign;
}

/// For a device's fault, its kind and the function that noticed it. Otherwise empty.
std::string witness_of(const Finding& finding, const model::Report& report) {
  if (!report.device || finding.type != FindingType::fault) {
    return {};
  }
  const auto frame =
      first_named(report.faults[finding.index].parties.detected.stack, report.frames);
  return frame ? finding.kind + ' ' + symbols::readable_printed_name(report.frames[*frame].function)
               : "";
}

bool has_owner(const Finding& fault, const model::Report& report) {
  return !report.faults[fault.index].parties.allocated.stack.frames.empty();
}

/// 0 for different files. Otherwise it rises with the directories that the paths end in alike.
std::size_t likeness(const std::string& one, const std::string& other) {
  if (one.empty() || other.empty()) {
    return one == other ? 2 : 1;
  }
  const auto difference = std::mismatch(one.rbegin(), one.rend(), other.rbegin(), other.rend());
  return 2 * static_cast<std::size_t>(std::count(one.rbegin(), difference.first, '/'));
}

std::string spelt_backward(const std::string& path) {
  return {path.rbegin(), path.rend()};
}

/// The entries of `known` that `path` may be most like, oldest first: its neighbours, and those
/// without a path.
template <class Known>
auto nearest_to(const std::string& path, const std::multimap<std::string, Known>& known) {
  constexpr int most_on_each_side = 16;
  std::map<Matcher::Identity, const Known*> nearest;
  for (const auto start : {known.begin(), known.lower_bound(spelt_backward(path))}) {
    auto before = start;
    auto after = start;
    for (int step = 0; step != most_on_each_side; ++step) {
      before = before == known.begin() ? before : std::prev(before);
      after = after == known.end() ? after : std::next(after);
    }
    for (; before != after; ++before) {
      nearest.emplace(before->second.identity, &before->second);
    }
  }
  return nearest;
}

/// Both paths have a folder, and the innermost ones differ.
bool lie_in_other_folders(std::string_view one, std::string_view other) {
  const auto innermost = [](std::string_view path) {
    const std::string_view folders = path.substr(0, path.rfind('/'));
    const std::string_view folder = folders.substr(folders.rfind('/') + 1);
    return folder == "." || folder == ".." ? std::string_view{} : folder;
  };
  return !innermost(one).empty() && !innermost(other).empty() && innermost(one) != innermost(other);
}

/// Each component follows a slash, whatever system built the firmware.
std::string comparable_path(std::string path) {
  std::ranges::replace(path, '\\', '/');
  return path.empty() || path.starts_with('/') ? path : "./" + path;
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
  // Known names go first, so that no other takes their identity by way of a witness.
  std::vector<std::pair<const std::string*, ByPath*>> unknown;
  for (auto& [name, namesakes] : by_name) {
    if (const auto known = known_.find(name); known != known_.end()) {
      pair_up(namesakes, known->second, groups);
    } else {
      unknown.emplace_back(&name, &namesakes);
    }
  }
  for (const auto& [name, namesakes] : unknown) {
    const auto& [path, findings] = *namesakes->begin();
    if (const auto identity = seen_by_same_witness(findings.front(), report);
        identity && !groups.contains(*identity)) {
      known_[*name].emplace(spelt_backward(path), Known{path, *identity});
    }
    pair_up(*namesakes, known_[*name], groups);
  }
  remember_witnesses(groups, report);
  return groups;
}

std::optional<Matcher::Identity> Matcher::seen_by_same_witness(const Finding& finding,
                                                               const model::Report& report) const {
  const auto seen = witnesses_.find(witness_of(finding, report));
  // Faults of two owners stay apart, whoever noticed them.
  if (seen == witnesses_.end() || (seen->second.has_owner && has_owner(finding, report))) {
    return std::nullopt;
  }
  return seen->second.identity;
}

void Matcher::remember_witnesses(const Groups& groups, const model::Report& report) {
  for (const auto& [identity, findings] : groups) {
    if (std::string witness = witness_of(findings.front(), report); !witness.empty()) {
      Witnessed& first = witnesses_.try_emplace(std::move(witness), identity).first->second;
      first.has_owner |= first.identity == identity && has_owner(findings.front(), report);
    }
  }
}

std::vector<std::string> Matcher::doubts() const {
  std::vector<std::string> sentences;
  for (const auto& [one, other] : loosely_paired_) {
    sentences.push_back(fmt::format(
        "{} and {} were taken for one file, as they have a finding in a function of one name", one,
        other));
  }
  return sentences;
}

void Matcher::pair_up(ByPath& namesakes, KnownFiles& known, Groups& groups) {
  struct Pair {
    std::size_t likeness;
    std::vector<Finding>* findings;
    Identity identity;
    std::pair<std::string_view, std::string_view> paths;
  };
  constexpr std::size_t most_doubts = 5;
  std::vector<Pair> pairs;
  for (auto& [path, findings] : namesakes) {
    for (const auto& [identity, candidate] : nearest_to(path, known)) {
      if (const std::size_t score = likeness(path, candidate->path); score != 0) {
        pairs.push_back({score, &findings, identity, {candidate->path, path}});
      }
    }
  }
  std::ranges::stable_sort(pairs, std::greater{}, &Pair::likeness);
  for (const Pair& pair : pairs) {
    if (!pair.findings->empty() && !groups.contains(pair.identity)) {
      groups[pair.identity] = std::exchange(*pair.findings, {});
      const auto& [one, other] = pair.paths;
      if (loosely_paired_.size() < most_doubts && lie_in_other_folders(one, other)) {
        loosely_paired_.emplace(one, other);
      }
    }
  }
  for (auto& [path, findings] : namesakes) {
    if (!findings.empty()) {
      known.emplace(spelt_backward(path), Known{path, next_});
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
