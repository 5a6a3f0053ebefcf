#include "tool/analysis/device/library_checks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "tool/analysis/device/explain_shortage.hpp"
#include "tool/analysis/sites.hpp"
#include "tool/analysis/splitters.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

std::optional<model::StackId> stack_of_printed(const model::PrintedSite& site, StackStore& stacks) {
  return site.is_other ? stacks.others() : stacks.add(site.callers);
}

model::RecordedLeak checked_leak(std::optional<model::StackId> stack, model::Usage held) {
  const std::uint64_t mean_bytes = held.bytes / std::max<std::uint64_t>(held.blocks, 1);
  return {.blocks = {held, {}, mean_bytes, mean_bytes}, .allocated = {stack}, .is_checked = true};
}

using CallPath = std::vector<model::Address>;

CallPath call_path_of(std::optional<model::StackId> stack, const model::Recording& recording) {
  CallPath path;
  if (stack) {
    for (const model::RecordedFrame& frame : recording.stacks[*stack].frames) {
      path.push_back(frame.pc);
    }
  }
  return path;
}

/// Whether one of `paths` has the same frames as far as both go.
bool agrees_with_any(CallPath path, const std::set<CallPath>& paths) {
  const auto longer = paths.lower_bound(path);
  if (!path.empty() && longer != paths.end() &&
      std::ranges::mismatch(path, *longer).in1 == path.end()) {
    return true;
  }
  while (!path.empty() && !paths.contains(path)) {
    path.pop_back();
  }
  return !path.empty();
}

model::Explanation explain_scope_peak(const model::FailureAccount::ScopePeak& peak) {
  return {.headline = fmt::format("a scope peaked at {}, over its limit of {}",
                                  model::count_of(peak.bytes, "byte"), peak.limit_bytes),
          .details = {"This allocation reached the peak. Of the holders, only the scope's largest "
                      "block is known."},
          .next_step = "Free blocks sooner, or raise the scope's limit."};
}

}  // namespace

std::string CheckedLeaks::add(const model::LeakCheck& check, StackStore& stacks) {
  if (check.was_refused) {
    return "the device could not make a leak check, and this line says why";
  }
  has_checked_ = true;
  if (check.is_scope) {
    for (const model::PrintedSite& site : check.sites) {
      // Nested scopes print the same blocks.
      model::Usage& most = left_by_scopes_[stack_of_printed(site, stacks)];
      most = site.held.bytes > most.bytes ? site.held : most;
    }
    return "";
  }
  lost_.clear();
  model::Usage read;
  for (const model::PrintedSite& site : check.sites) {
    lost_[stack_of_printed(site, stacks)] += site.held;
    read += site.held;
  }
  if (!check.printed) {
    return "the leak scan is cut off";
  }
  if (check.printed->bytes != read.bytes || check.printed->blocks != read.blocks) {
    return fmt::format("the leak scan found {}, but its lines add up to {}",
                       model::describe(*check.printed), model::describe(read));
  }
  return "";
}

void CheckedLeaks::merge_into(model::Recording& recording) const {
  if (!has_checked_) {
    return;
  }
  std::set<CallPath> checked;
  for (const Sums* sums : {&lost_, &left_by_scopes_}) {
    for (const auto& [stack, held] : *sums) {
      checked.insert(call_path_of(stack, recording));
    }
  }
  std::vector<model::RecordedLeak>& leaks = recording.leaks;
  std::erase_if(leaks, [&](const model::RecordedLeak& leak) {
    const auto& stack = leak.allocated.stack;
    return leak.is_checked || lost_.contains(stack) || left_by_scopes_.contains(stack) ||
           agrees_with_any(call_path_of(stack, recording), checked);
  });
  for (const auto& [stack, held] : lost_) {
    leaks.push_back(checked_leak(stack, held));
  }
  for (const auto& [stack, held] : left_by_scopes_) {
    if (!lost_.contains(stack)) {
      // Something may still point to these.
      leaks.emplace_back(checked_leak(stack, held)).trend.emplace();
    }
  }
}

LoggedAccount record_account(const model::FailureAccount& account, StackStore& stacks) {
  LoggedAccount logged;
  for (const model::PrintedSite& site : account.holders) {
    logged.holders.push_back({site.held, stack_of_printed(site, stacks)});
  }
  for (const model::FailureAccount::Splitter& block : account.splitters) {
    logged.split.blocks.push_back(
        {block.address, block.size_bytes, block.hole_bytes, {stacks.add(block.callers)}});
  }
  logged.split.joined_bytes = account.joined_bytes;
  return logged;
}

void explain_account(const model::FailureAccount& account, const LoggedAccount& logged,
                     StackResolver& stacks, model::Fault& fault) {
  fault.holders = largest_sites(logged.holders, stacks);
  if (account.scope_peak) {
    fault.explanation = explain_scope_peak(*account.scope_peak);
    return;
  }
  model::Request& request = fault.facts.request.value();
  request.shortage = account.shortage;
  model::Explanation& explanation = fault.explanation;
  explanation = {.headline = shortage_headline(request), .next_step = advice_on(request.shortage)};
  if (const auto& room = account.room) {
    request.free_bytes = room->free_bytes;
    request.largest_free_bytes = room->largest_bytes;
    explanation.details.push_back(
        describe_room(request.caps, room->free_bytes, room->largest_bytes));
    if (room->largest_elsewhere_bytes >= request.size_bytes.value_or(UINT64_MAX)) {
      explanation.details.push_back(
          fmt::format("Memory of other capabilities had a block of {}.",
                      model::count_of(room->largest_elsewhere_bytes, "byte")));
    }
  }
  if (request.shortage == model::Shortage::wrong_capabilities) {
    explanation.next_step = advice_on_lacking("those capabilities");
  }
  if (account.unshown_failures != 0) {
    explanation.details.push_back(
        fmt::format("Before this one, the device left out {}.",
                    model::count_of(account.unshown_failures, "failure")));
  }
  add_splitters(logged.split, stacks, fault);
}

}  // namespace heapvet::analysis
