#include "tool/analysis/sites.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "tool/analysis/explain_leak.hpp"
#include "tool/analysis/site_groups.hpp"

namespace heapvet::analysis {
namespace {

/// The stronger sign of a leak, at the rate of both.
model::Trend joined_trend(const model::Trend& one, const model::Trend& other) {
  model::Trend trend = other.shape > one.shape ? other : one;
  if (one.bytes_per_hour || other.bytes_per_hour) {
    trend.bytes_per_hour = one.bytes_per_hour.value_or(0) + other.bytes_per_hour.value_or(0);
    trend.span_seconds = std::max(one.span_seconds, other.span_seconds);
  }
  return trend;
}

struct LeakAmount {
  model::LeakedBlocks blocks;
  std::string task;
  model::MemoryType memory;
  LeakEvidence evidence;

  void absorb(const LeakAmount& other) {
    blocks += other.blocks;
    memory = memory == other.memory ? memory : model::MemoryType::unknown;
    evidence.includes_other_sites |= other.evidence.includes_other_sites;
    if (evidence.trend && other.evidence.trend) {
      evidence.trend = joined_trend(*evidence.trend, *other.evidence.trend);
    }
    evidence.known = evidence.known == other.evidence.known ? evidence.known : nullptr;
    if (task != other.task) {
      task.clear();
    }
  }
};

struct PeakAmount {
  model::Usage usage;

  void absorb(const PeakAmount& other) { usage += other.usage; }
};

auto leak_rank(const model::LeakSite& site) {
  const auto& [total, indirect, smallest_bytes, largest_bytes] = site.blocks;
  return std::tuple{site.bytes_per_hour, total.bytes, total.bytes - indirect.bytes, total.blocks};
}

}  // namespace

model::Leaks group_leaks(const model::Recording& recording, StackResolver& stacks,
                         Suppressor& suppressor) {
  SiteGroups<LeakAmount> groups{stacks};
  std::vector<SiteGroups<LeakAmount>::Site> callerless;
  for (const model::RecordedLeak& leak : recording.leaks) {
    if (suppressor.hides(leak)) {
      continue;
    }
    const auto& stack = leak.allocated.stack;
    const LeakAmount amount{
        leak.blocks,
        leak.allocated.task,
        leak.memory,
        {stack && recording.stacks[*stack].is_other, leak.trend,
         leak.trend ? known_allocation(stack, stacks) : nullptr, leak.is_checked}};
    // A device that records no callers has had its blocks told apart by size instead.
    if (leak.trend && !stack) {
      callerless.push_back({{}, amount});
    } else {
      groups.add(stack, amount);
    }
  }
  auto grouped = std::move(groups).take();
  grouped.insert(grouped.end(), callerless.begin(), callerless.end());
  model::Leaks leaks;
  for (auto& group : grouped) {
    model::LeakSite site{.blocks = group.amount.blocks,
                         .verdict = verdict_of(group.amount.evidence),
                         .allocated = {std::move(group.stack), group.amount.task},
                         .memory = group.amount.memory};
    if (const auto& trend = group.amount.evidence.trend;
        trend && site.verdict == model::Verdict::growing) {
      site.bytes_per_hour = trend->bytes_per_hour;
    }
    site.explanation = explain_leak(site, group.amount.evidence, stacks);
    leaks.total += site.blocks.total;
    leaks.sites.push_back(std::move(site));
  }
  std::ranges::stable_sort(leaks.sites, std::greater{}, leak_rank);
  return leaks;
}

std::vector<model::PeakSite> largest_sites(const std::vector<model::RecordedPeakSite>& recorded,
                                           StackResolver& stacks) {
  SiteGroups<PeakAmount> groups{stacks};
  for (const auto& [usage, stack] : recorded) {
    groups.add(stack, {usage});
  }
  std::vector<model::PeakSite> sites;
  for (auto& group : std::move(groups).take()) {
    const auto location = stacks.location_of(group.stack);
    sites.push_back({group.amount.usage, std::move(group.stack), location});
  }
  std::ranges::stable_sort(sites, std::greater{},
                           [](const auto& site) { return site.usage.bytes; });
  sites.resize(std::min(sites.size(), max_peak_sites));
  return sites;
}

std::optional<model::Peak> find_peak(const model::Recording& recording, StackResolver& stacks) {
  // A forked child can tie with its parent, and then only one of them may have listed its sites.
  const auto highest = std::ranges::max_element(recording.processes, {}, [](const auto& process) {
    return std::tuple{process.final_check.has_value(),
                      process.final_check ? process.final_check->peak.bytes : 0,
                      !process.peak_sites.empty()};
  });
  if (highest == recording.processes.end() || !highest->final_check) {
    return std::nullopt;
  }
  return model::Peak{highest->final_check->peak, highest->executable,
                     largest_sites(highest->peak_sites, stacks)};
}

}  // namespace heapvet::analysis
