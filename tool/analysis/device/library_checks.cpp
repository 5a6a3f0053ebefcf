#include "tool/analysis/device/library_checks.hpp"

#include <fmt/core.h>

#include <algorithm>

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

void CheckedLeaks::merge_into(std::vector<model::RecordedLeak>& leaks) const {
  std::erase_if(leaks, [&](const model::RecordedLeak& leak) {
    return leak.is_checked || lost_.contains(leak.allocated.stack) ||
           left_by_scopes_.contains(leak.allocated.stack);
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
