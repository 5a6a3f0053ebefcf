// The sites, tasks, timeline and regions of the page. The model bounds the numbers in them, but not
// their text.

#include <algorithm>
#include <span>
#include <vector>

#include "tool/model/names.hpp"
#include "tool/render/html/page_writer.hpp"

namespace heapvet::render::page {
namespace {

constexpr std::size_t most_sites = 4096;
/// Of things that have no stack, and so are squeezed after those that have.
constexpr std::size_t most_entries = 8192;

Json activity_of(const model::Activity& activity) {
  const auto part = [](const std::optional<model::Usage>& usage, auto member) {
    return usage ? Json((*usage).*member) : Json();
  };
  return {{"live", part(activity.live, &model::Usage::bytes)},
          {"live_blocks", part(activity.live, &model::Usage::blocks)},
          {"at_peak", part(activity.at_peak, &model::Usage::bytes)},
          {"most", or_null(activity.most_bytes)},
          {"total", part(activity.total, &model::Usage::bytes)},
          {"calls", part(activity.total, &model::Usage::blocks)},
          {"lifetime", or_null(activity.mean_lifetime)}};
}

/// It has only the figures that can be added up.
model::SiteProfile sum_of(std::span<const model::SiteProfile> sites) {
  using model::Activity;
  model::SiteProfile sum{.is_other = true};
  for (const model::SiteProfile& site : sites) {
    sum.leaked += site.leaked;
    for (const auto figure : {&Activity::live, &Activity::at_peak, &Activity::total}) {
      if (const auto& more = site.activity.*figure) {
        auto& known = sum.activity.*figure;
        known = known.value_or(model::Usage{}) += *more;
      }
    }
  }
  return sum;
}

Json site_of(Writer& writer, const model::SiteProfile& site) {
  Json json = activity_of(site.activity);
  json["stack"] = writer.stack(site.stack);
  json["frame"] = writer.frame(site.location);
  json["other"] = site.is_other;
  json["leaked"] = site.leaked.bytes;
  json["verdict"] = site.verdict ? Json(shown(model::verdict_of(site))) : Json();
  return json;
}

/// For a report that was stored without a profile, its leaks are the sites.
std::vector<model::SiteProfile> known_sites(const model::Report& report) {
  std::vector<model::SiteProfile> sites = report.profile.sites;
  if (sites.empty() && report.leaks) {
    for (const model::LeakSite& leak : report.leaks->sites) {
      sites.push_back({.stack = leak.allocated.stack,
                       .location = leak.explanation.location,
                       .leaked = leak.blocks.total,
                       .verdict = leak.verdict,
                       .foreign_verdict = leak.foreign_verdict});
    }
  }
  return sites;
}

/// Likewise, the device's last table has its tasks.
std::vector<model::TaskProfile> known_tasks(const model::Report& report) {
  std::vector<model::TaskProfile> tasks = report.profile.tasks;
  if (tasks.empty() && report.device) {
    for (const model::TaskUsage& task : report.device->tasks) {
      tasks.push_back({task.name,
                       task.is_deleted,
                       {.live = model::Usage{task.current_bytes}, .most_bytes = task.peak_bytes}});
    }
  }
  return tasks;
}

void add_sites(Writer& writer, Json& data) {
  // The sites that matter most come first.
  std::vector<model::SiteProfile> sites = known_sites(writer.report());
  const std::size_t room = writer.room(most_sites);
  std::size_t merged = 0;
  if (sites.size() > room + 1) {
    merged = sites.size() - room - (sites.back().is_other ? 1 : 0);
    sites[room] = sum_of(std::span{sites}.subspan(room));
    sites.resize(room + 1);
  }
  data["merged_sites"] = merged;
  Json& list = data["sites"] = Json::array();
  for (const model::SiteProfile& site : sites) {
    list.push_back(site_of(writer, site));
  }
}

/// For a report whose sites do not say what they held at the peak, as for folded stacks.
Json peak_sites_of(Writer& writer) {
  const model::Report& report = writer.report();
  const bool is_in_profile = std::ranges::any_of(
      report.profile.sites, [](const auto& site) { return site.activity.at_peak.has_value(); });
  if (is_in_profile || !report.peak) {
    return {};
  }
  return writer.cut(report.peak->sites, most_sites, [&](const model::PeakSite& site) {
    return site_of(
        writer,
        {.stack = site.stack, .location = site.location, .activity = {.at_peak = site.usage}});
  });
}

Json series_of(const std::vector<model::Series>& owners) {
  Json list = Json::array();
  for (const model::Series& series : owners) {
    list.push_back({{"owner", series.owner}, {"bytes", series.bytes}});
  }
  return list;
}

Json timeline_of(const Writer& writer, const model::Timeline& timeline) {
  const auto mark_of = [](const model::Mark& mark) -> Json {
    return {
        {"kind", model::name_of(mark.kind)}, {"moment", mark.moment}, {"text", shown(mark.text)}};
  };
  return {{"axis", model::name_of(timeline.axis)},
          {"measure", shown(timeline.measure)},
          {"moments", timeline.moments},
          {"bytes", timeline.bytes},
          {"breaks", timeline.breaks},
          {"site", series_of(timeline.by_site)},
          {"task", series_of(timeline.by_task)},
          {"marks", writer.cut(timeline.marks, most_entries, mark_of)}};
}

Json region_of(const model::RegionMap& region) {
  Json spans = Json::array();
  for (const model::Span& span : region.spans) {
    spans.push_back({span.address - region.start, span.size_bytes, static_cast<int>(span.state),
                     span.blocks, or_null(span.site), or_null(span.task)});
  }
  return {{"name", shown(region.name)},
          {"occasion", shown(region.occasion)},
          {"start", address(region.start)},
          {"bytes", region.size_bytes},
          {"largest_free", or_null(region.largest_free_bytes)},
          {"spans", std::move(spans)}};
}

}  // namespace

void add_profile(Writer& writer, Json& data) {
  constexpr std::size_t most_regions = 256;
  const model::Profile& profile = writer.report().profile;
  add_sites(writer, data);
  data["peak_sites"] = peak_sites_of(writer);
  data["process"] = shown(profile.process);
  data["tasks"] =
      writer.cut(known_tasks(writer.report()), most_entries, [](const model::TaskProfile& task) {
        Json json = activity_of(task.activity);
        // A device's table gives bytes alone.
        if (task.activity.live && task.activity.live->blocks == 0 &&
            task.activity.live->bytes != 0) {
          json["live_blocks"] = nullptr;
        }
        json["name"] = shown(task.name);
        json["deleted"] = task.is_deleted;
        return json;
      });
  data["lifetime_axis"] = model::name_of(profile.lifetime_axis);
  data["timeline"] = profile.timeline ? timeline_of(writer, *profile.timeline) : Json();
  data["regions"] = writer.cut(profile.regions, most_regions, region_of);
}

}  // namespace heapvet::render::page
