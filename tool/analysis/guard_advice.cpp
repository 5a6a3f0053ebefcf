#include "tool/analysis/guard_advice.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"
#include "tool/model/shell_words.hpp"

namespace heapvet::analysis {
namespace {

using GuardSide = model::Guarding::Side;

/// With the kernel's usual limit on mappings, somewhat more than this can be guarded at once.
constexpr std::uint64_t surely_guarded_blocks = 25000;

bool has_linked_library(const model::Recording& recording) {
  return std::ranges::any_of(recording.processes,
                             [](const auto& process) { return process.library.has_value(); });
}

void note_unguarded(const model::Recording& recording, const model::Run& run,
                    model::Report& report) {
  const model::Guarding& guarding = run.guarding;
  const auto note = [&](model::NoteKind kind, std::string message) {
    report.notes.push_back({kind, std::move(message)});
  };
  if (guarding.unguarded_blocks != 0) {
    note(model::NoteKind::partly_checked,
         fmt::format("{} went unguarded and had only canaries, as the kernel's limit on mappings "
                     "(vm.max_map_count) or on memory was near; --guard-site needs fewer",
                     model::count_of(guarding.unguarded_blocks, "block")));
  }
  for (const std::string& site : guarding.unused_sites) {
    note(model::NoteKind::site_not_guarded,
         fmt::format("--guard-site {} guarded nothing: no allocation had that line in its stack. "
                     "It has no code that allocates, was not reached, or was built without -g",
                     site));
  }
  if (has_linked_library(recording)) {
    note(model::NoteKind::partly_checked,
         "blocks from the program's own copy of heapvet's library went unguarded: they keep a "
         "chip's layout, and have only the checks of the library's level");
  }
  const bool has_failed = !report.crashes.empty() || run.exit.status != 0;
  if (has_failed && report.faults.empty() && !guarding.keeps_alignment &&
      guarding.side == GuardSide::above) {
    report.warnings.emplace_back(
        "if the program fails only with guards, it probably needs 16-byte alignment for every "
        "block: add --guard-aligned");
  }
}

std::optional<std::string> distance_of_access(const model::FaultFacts& facts) {
  if (!facts.block || facts.kind == model::FaultKind::use_after_free) {
    return std::nullopt;
  }
  const model::Address end = facts.block->address + facts.block->size_bytes;
  const bool is_past = facts.address >= end;
  return fmt::format(
      "A guard page stopped the {} {} {}.",
      facts.occasion == model::Occasion::write ? "write" : "read",
      model::count_of(is_past ? facts.address - end + 1 : facts.block->address - facts.address,
                      "byte"),
      is_past ? "past the end" : "before the start");
}

/// The side on which a guard would have met the access.
GuardSide side_for(const model::FaultFacts& facts) {
  if (facts.evidence != model::Evidence::changed_bytes &&
      facts.evidence != model::Evidence::poison_pointer) {
    return GuardSide::none;
  }
  if (facts.kind == model::FaultKind::underflow) {
    return GuardSide::below;
  }
  return facts.kind == model::FaultKind::overflow || facts.kind == model::FaultKind::use_after_free
             ? GuardSide::above
             : GuardSide::none;
}

/// Empty if the block or its line is not known for sure.
std::string allocating_line(const model::Fault& fault, const model::Report& report) {
  if (!fault.facts.block || fault.facts.block->is_inferred) {
    return {};
  }
  for (const model::FrameId id : fault.parties.allocated.stack.frames) {
    if (const model::Frame& frame = report.frames[id]; frame.line != 0 && !frame.is_system) {
      return fmt::format("{}:{}", model::base_name(frame.file), frame.line);
    }
  }
  return {};
}

std::string command_for(const model::Fault& fault, const model::Run& run,
                        const model::Report& report) {
  const GuardSide side = side_for(fault.facts);
  // A guard ends the run at the first fault, and too many blocks cannot all have one.
  const bool needs_site = report.faults.size() > 1 || run.guarding.unguarded_blocks != 0 ||
                          (report.peak && report.peak->usage.blocks > surely_guarded_blocks);
  const std::string site = needs_site ? allocating_line(fault, report) : "";
  const bool was_tried = side == run.guarding.side && !run.guarding.keeps_alignment &&
                         run.guarding.unguarded_blocks == 0 && !run.guarding.is_by_site;
  if (side == GuardSide::none || was_tried) {
    return {};
  }
  std::vector<std::string> words = run.guarding.plain_command;
  words.emplace_back(side == GuardSide::below ? "--guard-below" : "--guard");
  if (!site.empty()) {
    words.insert(words.end(), {"--guard-site", site});
  }
  words.emplace_back("--");
  words.insert(words.end(), run.command.begin(), run.command.end());
  return model::shell_words(words);
}

}  // namespace

void advise_on_guards(const model::Recording& recording, model::Report& report) {
  if (!recording.run || recording.run->guarding.plain_command.empty()) {
    return;
  }
  if (recording.run->guarding.side != GuardSide::none) {
    note_unguarded(recording, *recording.run, report);
  }
  if (has_linked_library(recording)) {
    return;
  }
  for (model::Fault& fault : report.faults) {
    if (!model::is_caught_access(fault.facts.occasion)) {
      fault.explanation.next_command = command_for(fault, *recording.run, report);
    } else if (auto distance = distance_of_access(fault.facts)) {
      fault.explanation.details.push_back(std::move(*distance));
    }
  }
}

}  // namespace heapvet::analysis
