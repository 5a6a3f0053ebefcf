#include "tool/analysis/profile.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <utility>

#include "tool/analysis/profile_map.hpp"
#include "tool/analysis/site_groups.hpp"

namespace heapvet::analysis {
namespace {

/// Naming a stack is the costly part, so smaller ones go to the "other" entry unnamed.
constexpr std::size_t most_named_stacks = 4 * most_profile_sites;

template <class Amount>
void add_if_known(std::optional<Amount>& sum, const std::optional<Amount>& more) {
  if (more) {
    sum = sum.value_or(Amount{});
    *sum += *more;
  }
}

/// How many blocks the mean lifetime is taken over.
double lifetime_weight(const model::Activity& activity) {
  const std::uint64_t all = activity.total.value_or(model::Usage{}).blocks;
  const std::uint64_t live = activity.live.value_or(model::Usage{}).blocks;
  return activity.mean_lifetime ? static_cast<double>(all > live ? all - live : 1) : 0;
}

void add_activity(model::Activity& sum, const model::Activity& more) {
  if (more.mean_lifetime) {
    const double share = lifetime_weight(more) / (lifetime_weight(sum) + lifetime_weight(more));
    sum.mean_lifetime = sum.mean_lifetime.value_or(0) * (1 - share) + *more.mean_lifetime * share;
  }
  add_if_known(sum.live, more.live);
  add_if_known(sum.at_peak, more.at_peak);
  add_if_known(sum.total, more.total);
  // The two need not have been at their highest together, so only sums of one moment count.
  if (sum.most_bytes || more.most_bytes) {
    sum.most_bytes = std::max({sum.most_bytes.value_or(0), more.most_bytes.value_or(0),
                               sum.live.value_or(model::Usage{}).bytes,
                               sum.at_peak.value_or(model::Usage{}).bytes});
  }
}

/// The one that calls more for attention.
std::optional<model::Verdict> graver(std::optional<model::Verdict> one,
                                     std::optional<model::Verdict> other) {
  using enum model::Verdict;
  for (const model::Verdict verdict : {lost, growing, outstanding, one_time}) {
    if (one == verdict || other == verdict) {
      return verdict;
    }
  }
  return std::nullopt;
}

/// A site or a task, made of some of the recorded ones.
struct MergedOwner {
  std::vector<std::uint32_t> members{};
  model::Activity activity{};
  model::Usage leaked{};
  std::optional<model::Verdict> verdict{};
  model::Stack stack{};

  void absorb(const MergedOwner& other) {
    members.insert(members.end(), other.members.begin(), other.members.end());
    add_activity(activity, other.activity);
    leaked += other.leaked;
    verdict = graver(verdict, other.verdict);
  }
};

using Measures = std::array<double, 6>;

Measures measures_of(const model::Activity& activity, model::Usage leaked = {}) {
  const auto usage = [](const auto& known) { return known.value_or(model::Usage{}); };
  return {static_cast<double>(leaked.bytes),
          static_cast<double>(usage(activity.live).bytes),
          static_cast<double>(usage(activity.at_peak).bytes),
          static_cast<double>(activity.most_bytes.value_or(0)),
          static_cast<double>(usage(activity.total).bytes),
          static_cast<double>(usage(activity.total).blocks)};
}

/// The positions of `items`, by their largest share of any measure.
template <class Item, class Measure>
std::vector<std::uint32_t> order_by_share(const std::vector<Item>& items, Measure measure) {
  Measures totals{};
  for (const Item& item : items) {
    std::ranges::transform(totals, measure(item), totals.begin(), std::plus{});
  }
  std::vector<double> shares;
  for (const Item& item : items) {
    Measures own = measure(item);
    std::ranges::transform(own, totals, own.begin(),
                           [](double part, double whole) { return part / std::max(whole, 1.0); });
    shares.push_back(std::ranges::max(own));
  }
  std::vector<std::uint32_t> order(items.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater{}, [&](std::uint32_t at) { return shares[at]; });
  return order;
}

struct RankedOwners {
  std::vector<MergedOwner> owners{};
  /// The owners from here on, if any, stand for all the others.
  std::size_t listed = 0;
  /// Where each recorded one went.
  std::vector<std::uint32_t> positions{};

  RankedOwners(std::vector<MergedOwner> unranked, std::optional<MergedOwner> rest, std::size_t most,
               std::size_t recorded)
      : listed(std::min(unranked.size(), most)), positions(recorded) {
    for (const std::uint32_t at : order_by_share(unranked, [](const MergedOwner& owner) {
           return measures_of(owner.activity, owner.leaked);
         })) {
      if (owners.size() < most) {
        owners.push_back(std::move(unranked[at]));
      } else {
        (rest ? *rest : rest.emplace()).absorb(unranked[at]);
      }
    }
    if (rest) {
      owners.push_back(std::move(*rest));
    }
    for (std::uint32_t position = 0; position < owners.size(); ++position) {
      for (const std::uint32_t member : owners[position].members) {
        positions[member] = position;
      }
    }
  }

  /// Adds up the series of each listed owner's members, and keeps the highest few.
  std::vector<model::Series> merge_series(const std::vector<model::Series>& recorded) {
    std::map<std::uint32_t, std::vector<const model::Series*>> parts;
    for (const model::Series& series : recorded) {
      parts[positions.at(series.owner)].push_back(&series);
    }
    const auto height = [](const model::Series& series) { return std::ranges::max(series.bytes); };
    std::vector<model::Series> highest;
    for (const auto& [owner, members] : parts) {
      model::Series sum{owner, std::vector<std::uint64_t>(members.front()->bytes.size())};
      for (const model::Series* member : members) {
        std::ranges::transform(sum.bytes, member->bytes, sum.bytes.begin(), std::plus{});
      }
      const std::uint64_t most_bytes = height(sum);
      if (auto& known = owners[owner].activity.most_bytes) {
        known = std::max(*known, most_bytes);
      }
      if (owner < listed && most_bytes != 0) {
        const auto place = std::ranges::upper_bound(highest, most_bytes, std::greater{}, height);
        highest.insert(place, std::move(sum));
        highest.resize(std::min(highest.size(), most_series));
      }
    }
    return highest;
  }
};

RankedOwners rank_sites(const std::vector<model::RecordedSite>& sites,
                        const model::Recording& recording, const model::Report& report,
                        StackResolver& stacks) {
  const auto is_overflow = [&](std::optional<model::StackId> stack) {
    return stack && recording.stacks[*stack].is_other;
  };
  SiteGroups<MergedOwner> groups{stacks};
  std::optional<MergedOwner> rest;
  const auto others = [&]() -> MergedOwner& { return rest ? *rest : rest.emplace(); };
  std::size_t named = 0;
  for (const std::uint32_t at : order_by_share(
           sites, [](const model::RecordedSite& site) { return measures_of(site.activity); })) {
    const MergedOwner site{{at}, sites[at].activity};
    if (is_overflow(sites[at].stack) || named++ >= most_named_stacks) {
      others().absorb(site);
    } else {
      groups.add(sites[at].stack, site);
    }
  }
  const bool has_overflow_leaked = std::ranges::any_of(
      recording.leaks, [&](const auto& leak) { return is_overflow(leak.allocated.stack); });
  for (std::size_t at = 0; report.leaks && at < report.leaks->sites.size(); ++at) {
    const model::LeakSite& leak = report.leaks->sites[at];
    const MergedOwner site{.leaked = leak.blocks.total, .verdict = leak.verdict};
    if (at >= most_named_stacks || (has_overflow_leaked && leak.allocated.stack.frames.empty())) {
      others().absorb(site);
    } else {
      groups.add_resolved(leak.allocated.stack, site);
    }
  }
  for (const model::GrowingSite& site : report.growth) {
    groups.add_resolved(site.stack, {.verdict = model::Verdict::growing});
  }
  std::vector<MergedOwner> owners;
  for (auto& group : std::move(groups).take()) {
    owners.emplace_back(std::move(group.amount)).stack = std::move(group.stack);
  }
  return {std::move(owners), std::move(rest), most_profile_sites, sites.size()};
}

RankedOwners rank_tasks(const std::vector<model::TaskProfile>& tasks) {
  std::map<std::string_view, std::size_t> positions;
  std::vector<MergedOwner> owners;
  for (std::uint32_t at = 0; at < tasks.size(); ++at) {
    const auto [entry, is_new] = positions.try_emplace(tasks[at].name, owners.size());
    (is_new ? owners.emplace_back() : owners[entry->second]).absorb({{at}, tasks[at].activity});
  }
  return {std::move(owners), std::nullopt, most_profile_tasks, tasks.size()};
}

/// In order of time. The first and the last tell most, so the middle of a long list is left out.
std::vector<model::Mark> bounded_marks(std::vector<model::Mark> marks) {
  std::ranges::stable_sort(marks, {}, &model::Mark::moment);
  if (marks.size() > most_marks) {
    marks.erase(marks.begin() + most_marks / 2, marks.end() - most_marks / 2);
  }
  return marks;
}

}  // namespace

model::Profile build_profile(const model::RecordedProfile& raw, const model::Recording& recording,
                             const model::Report& report, StackResolver& stacks) {
  RankedOwners sites = rank_sites(raw.sites, recording, report, stacks);
  RankedOwners tasks = rank_tasks(raw.tasks);
  model::Profile profile{
      .lifetime_axis = raw.lifetime_axis, .regions = raw.regions, .process = raw.process};
  if (const auto& timeline = raw.timeline) {
    profile.timeline = {timeline->axis,
                        timeline->measure,
                        timeline->moments,
                        timeline->bytes,
                        sites.merge_series(timeline->by_site),
                        tasks.merge_series(timeline->by_task),
                        bounded_marks(timeline->marks),
                        timeline->breaks};
  }
  for (model::RegionMap& region : profile.regions) {
    for (model::Span& span : region.spans) {
      span.site = span.site ? std::optional{sites.positions.at(*span.site)} : std::nullopt;
      span.task = span.task ? std::optional{tasks.positions.at(*span.task)} : std::nullopt;
    }
  }
  bound_spans(profile.regions);
  for (MergedOwner& site : sites.owners) {
    const auto location = stacks.location_of(site.stack);
    profile.sites.push_back({std::move(site.stack), location, profile.sites.size() >= sites.listed,
                             site.activity, site.leaked, site.verdict});
  }
  for (const MergedOwner& task : tasks.owners) {
    const bool is_listed = profile.tasks.size() < tasks.listed;
    profile.tasks.push_back(
        {is_listed ? raw.tasks[task.members.front()].name : "(other tasks)",
         std::ranges::all_of(task.members, [&](auto at) { return raw.tasks[at].is_deleted; }),
         task.activity});
  }
  return profile;
}

void add_marks(std::vector<model::Mark> marks, model::Profile& profile) {
  if (auto& timeline = profile.timeline) {
    marks.insert(marks.end(), timeline->marks.begin(), timeline->marks.end());
    timeline->marks = bounded_marks(std::move(marks));
  }
}

}  // namespace heapvet::analysis
