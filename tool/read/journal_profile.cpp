#include "tool/read/journal_profile.hpp"

#include <algorithm>
#include <functional>
#include <utility>

namespace heapvet::read {
namespace {

/// No process lists more. A series takes 4 KB, so damage must not add any number of them.
constexpr std::size_t most_journal_owners = 16384;

model::Activity activity_in(const journal::Account& account) {
  const auto usage = [](journal::Usage own) { return model::Usage{own.bytes, own.blocks}; };
  model::Activity activity{usage(account.live), usage(account.at_peak), account.most_bytes,
                           usage(account.total)};
  const std::uint64_t freed = account.total.blocks - account.live.blocks;
  if (freed != 0 && !account.lacks_births) {
    activity.mean_lifetime = static_cast<double>(account.lifetimes) / static_cast<double>(freed);
  }
  return activity;
}

}  // namespace

bool JournalProfile::add(const journal::Account& account, model::RecordedActor who) {
  const bool is_site = who.stack.has_value();
  const std::size_t index = is_site ? profile_.sites.size() : profile_.tasks.size();
  if (account.live.blocks > account.total.blocks || owners_.size() == most_journal_owners ||
      !owners_.try_emplace(account.owner, Owner{is_site, static_cast<std::uint32_t>(index)})
           .second) {
    return false;
  }
  if (is_site) {
    profile_.sites.push_back({who.stack, activity_in(account)});
  } else {
    profile_.tasks.push_back({who.task.empty() ? "(other tasks)" : std::move(who.task),
                              account.has_ended, activity_in(account)});
  }
  return true;
}

bool JournalProfile::add(const journal::Map& map, std::string name,
                         std::span<const journal::Span> spans) {
  static_assert(static_cast<int>(model::SpanState::unlisted) ==
                static_cast<int>(journal::SpanState::unlisted));
  model::RegionMap region{
      std::move(name),
      map.is_from_failure != 0 ? "at the first failed allocation" : "at the final check", map.start,
      map.size_bytes};
  if (map.largest_free_bytes != 0 ||
      std::ranges::count(spans, journal::SpanState::unlisted, &journal::Span::state) == 0) {
    region.largest_free_bytes = map.largest_free_bytes;
  }
  const model::Address region_end = map.start + map.size_bytes;
  model::Address end = map.start;
  for (const journal::Span& span : spans) {
    if (span.state > journal::SpanState::unlisted || span.address < end ||
        span.address > region_end || span.size_bytes > region_end - span.address) {
      return false;
    }
    end = span.address + span.size_bytes;
    // The accounts come later, so until then the owners keep the journal's numbers.
    region.spans.push_back({span.address, span.size_bytes,
                            static_cast<model::SpanState>(span.state), span.blocks, span.site,
                            span.task});
  }
  // A snapshot maps a region again that a failure has mapped.
  if (std::ranges::count(profile_.regions, map.start, &model::RegionMap::start) == 0) {
    profile_.regions.push_back(std::move(region));
  }
  return true;
}

std::optional<model::RecordedProfile> JournalProfile::finish(
    const journal::Profile& profile, std::span<const journal::Holding> holdings) && {
  if (profile.sample_count == 0 || profile.sample_count > profile.samples.size()) {
    return std::nullopt;
  }
  model::Timeline timeline{model::Axis::heap_events, "in use"};
  for (const journal::Sample& sample : std::span{profile.samples}.first(profile.sample_count)) {
    timeline.moments.push_back(static_cast<double>(sample.time));
    timeline.bytes.push_back(sample.bytes);
  }
  if (std::ranges::adjacent_find(timeline.moments, std::greater_equal{}) !=
          timeline.moments.end() ||
      !add_series(holdings, timeline)) {
    return std::nullopt;
  }
  add_peak(profile.peak, timeline);
  profile_.timeline = std::move(timeline);
  for (model::RegionMap& region : profile_.regions) {
    for (model::Span& span : region.spans) {
      span.site = index_of(span.site, true);
      span.task = index_of(span.task, false);
    }
  }
  return std::move(profile_);
}

std::optional<std::uint32_t> JournalProfile::index_of(std::optional<std::uint32_t> owner,
                                                      bool is_site) const {
  const auto found = owners_.find(owner.value_or(journal::Span::no_owner));
  return found != owners_.end() && found->second.is_site == is_site
             ? std::optional{found->second.index}
             : std::nullopt;
}

bool JournalProfile::add_series(std::span<const journal::Holding> holdings,
                                model::Timeline& timeline) const {
  // There are none either if there were too many to keep, or if every sample met an empty heap.
  if (holdings.empty() && std::ranges::any_of(timeline.bytes, [](auto sum) { return sum != 0; })) {
    return true;
  }
  const auto make_series = [&](std::size_t count, std::vector<model::Series>& series) {
    for (std::uint32_t index = 0; index != count; ++index) {
      series.push_back({index, std::vector<std::uint64_t>(timeline.moments.size())});
    }
  };
  make_series(profile_.sites.size(), timeline.by_site);
  make_series(profile_.tasks.size(), timeline.by_task);
  for (const journal::Holding& holding : holdings) {
    const auto found = owners_.find(holding.owner);
    if (found == owners_.end() || holding.first_sample > holding.end_sample ||
        holding.end_sample > timeline.moments.size()) {
      return false;
    }
    const auto [is_site, index] = found->second;
    std::vector<std::uint64_t>& bytes =
        (is_site ? timeline.by_site : timeline.by_task)[index].bytes;
    std::fill(bytes.begin() + holding.first_sample, bytes.begin() + holding.end_sample,
              holding.bytes);
  }
  return true;
}

/// It mostly falls between two samples.
void JournalProfile::add_peak(journal::Sample peak, model::Timeline& timeline) const {
  const auto moment = static_cast<double>(peak.time);
  const auto later = std::ranges::lower_bound(timeline.moments, moment);
  if (later == timeline.moments.end() || *later == moment) {
    return;
  }
  const std::ptrdiff_t at = later - timeline.moments.begin();
  timeline.moments.insert(later, moment);
  timeline.bytes.insert(timeline.bytes.begin() + at, peak.bytes);
  const auto insert = [at](std::vector<model::Series>& all, const auto& owners) {
    for (model::Series& series : all) {
      series.bytes.insert(series.bytes.begin() + at,
                          owners[series.owner].activity.at_peak.value_or(model::Usage{}).bytes);
    }
  };
  insert(timeline.by_site, profile_.sites);
  insert(timeline.by_task, profile_.tasks);
}

}  // namespace heapvet::read
