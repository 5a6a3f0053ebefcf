#include "tool/analysis/suppressor.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string>
#include <utility>

#include "tool/analysis/glob.hpp"

namespace heapvet::analysis {
namespace {

std::string as_glob(std::string pattern) {
  pattern = pattern.starts_with('^') ? pattern.substr(1) : '*' + pattern;
  return pattern.ends_with('$') ? pattern.substr(0, pattern.size() - 1) : pattern + '*';
}

bool names_frame(const std::string& glob, const model::Frame& frame) {
  // "main.c:1" must not hide line 12, nor "0x4001" every address that starts so.
  const std::string to_the_end = glob.ends_with('*') ? glob.substr(0, glob.size() - 1) : glob;
  return matches_glob(frame.function, glob) || matches_glob(frame.file, glob) ||
         matches_glob(frame.module, glob) ||
         (glob.find(':') != std::string::npos &&
          matches_glob(fmt::format("{}:{}", frame.file, frame.line), to_the_end)) ||
         (frame.pc && glob.find("0x") != std::string::npos &&
          matches_glob(fmt::format("{:#x}", *frame.pc), to_the_end));
}

}  // namespace

Suppressor::Suppressor(const std::vector<model::Suppression>& rules, StackResolver& stacks,
                       model::Suppressed& counts)
    : stacks_(stacks), counts_(counts) {
  std::map<std::optional<model::FaultKind>, std::vector<std::string>> globs;
  for (const model::Suppression& rule : rules) {
    globs[rule.fault_kind].push_back(as_glob(rule.pattern));
  }
  for (auto& [kind, own] : globs) {
    rules_.emplace(kind, Rules{std::move(own)});
  }
}

bool Suppressor::Rules::names(const model::Frame& frame) const {
  std::vector<std::size_t> candidates;
  for (const std::string& text :
       {frame.function, frame.module, fmt::format("{}:{}", frame.file, frame.line),
        fmt::format("{:#x}", frame.pc.value_or(0))}) {
    index.add_candidates(text, candidates);
  }
  return std::ranges::any_of(
      candidates, [&](std::size_t position) { return names_frame(globs[position], frame); });
}

bool Suppressor::hides(const model::RecordedLeak& leak) {
  if (!would_hide(leak)) {
    return false;
  }
  counts_.leaks += leak.blocks.total;
  return true;
}

bool Suppressor::would_hide(const model::RecordedLeak& leak) {
  return matches(std::nullopt, leak.allocated);
}

bool Suppressor::would_hide(const model::RecordedFault& fault) {
  const auto& [allocated, freed, accessed, detected] = fault.parties;
  const model::FaultKind kind = fault.facts.kind;
  return matches(kind, allocated) || matches(kind, freed) || matches(kind, accessed) ||
         matches(kind, detected);
}

bool Suppressor::hides(const model::RecordedFault& fault) {
  if (!would_hide(fault)) {
    return false;
  }
  ++counts_.faults;
  return true;
}

bool Suppressor::matches(std::optional<model::FaultKind> kind, const model::RecordedActor& actor) {
  const auto found = rules_.find(kind);
  if (found == rules_.end()) {
    return false;
  }
  Rules& rules = found->second;
  return std::ranges::any_of(stacks_.all_frames(actor.stack), [&](model::FrameId id) {
    const auto [entry, is_new] = rules.judged.try_emplace(id);
    if (is_new) {
      entry->second = rules.names(stacks_.frame(id));
    }
    return entry->second;
  });
}

}  // namespace heapvet::analysis
