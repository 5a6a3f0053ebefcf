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

Suppressor::Suppressor(std::vector<model::Suppression> rules, StackResolver& stacks,
                       model::Suppressed& counts)
    : rules_(std::move(rules)), stacks_(stacks), counts_(counts) {
  for (model::Suppression& rule : rules_) {
    rule.pattern = as_glob(rule.pattern);
  }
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
  return std::ranges::any_of(rules_, [&](const model::Suppression& rule) {
    return rule.fault_kind == kind &&
           std::ranges::any_of(stacks_.all_frames(actor.stack), [&](model::FrameId id) {
             return names_frame(rule.pattern, stacks_.frame(id));
           });
  });
}

}  // namespace heapvet::analysis
