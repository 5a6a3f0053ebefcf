#include "tool/render/json_profile.hpp"

#include <map>
#include <utility>

#include "tool/model/names.hpp"

namespace heapvet::render {
namespace {

template <class Item, class Write>
Json json_list(const std::vector<Item>& items, Write write) {
  Json list = Json::array();
  for (const Item& item : items) {
    list.push_back(write(item));
  }
  return list;
}

void add_activity(Json& json, const model::Activity& activity) {
  json["live"] = activity.live ? usage(*activity.live) : Json();
  json["at_peak"] = activity.at_peak ? usage(*activity.at_peak) : Json();
  json["most_bytes"] = or_null(activity.most_bytes);
  json["total"] = activity.total ? usage(*activity.total) : Json();
  json["mean_lifetime"] = or_null(activity.mean_lifetime);
}

Json task_json(const model::TaskProfile& task) {
  Json json{{"name", text(task.name)}, {"deleted", task.is_deleted}};
  add_activity(json, task.activity);
  return json;
}

Json series_json(const model::Series& series) {
  return {{"owner", series.owner}, {"bytes", series.bytes}};
}

Json mark_json(const model::Mark& mark) {
  return {{"kind", model::name_of(mark.kind)}, {"moment", mark.moment}, {"text", text(mark.text)}};
}

Json timeline_json(const model::Timeline& timeline) {
  return {{"axis", model::name_of(timeline.axis)},
          {"measure", text(timeline.measure)},
          {"moments", timeline.moments},
          {"bytes", timeline.bytes},
          {"by_site", json_list(timeline.by_site, series_json)},
          {"by_task", json_list(timeline.by_task, series_json)},
          {"marks", json_list(timeline.marks, mark_json)},
          {"breaks", timeline.breaks}};
}

/// A list, as keys would take more room than the values of thousands of spans.
Json span_json(const model::Span& span) {
  return Json::array({address(span.address), span.size_bytes, model::name_of(span.state),
                      span.blocks, or_null(span.site), or_null(span.task)});
}

Json region_json(const model::RegionMap& region) {
  return {{"name", text(region.name)},
          {"occasion", text(region.occasion)},
          {"address", address(region.start)},
          {"bytes", region.size_bytes},
          {"largest_free_bytes", or_null(region.largest_free_bytes)},
          {"spans", json_list(region.spans, span_json)}};
}

}  // namespace

Json profile_json(const model::Profile& profile, const model::FrameTable& table,
                  std::vector<model::FrameId>& frames) {
  // By value, so that the numbers do not depend on how the table came about.
  std::map<model::Frame, std::size_t> indexes;
  const auto index_of = [&](model::FrameId id) {
    const auto [entry, is_new] = indexes.try_emplace(table[id], frames.size());
    if (is_new) {
      frames.push_back(id);
    }
    return entry->second;
  };
  const auto site_json = [&](const model::SiteProfile& site) {
    Json json{{"stack", json_list(site.stack.frames, index_of)},
              {"via", text(site.stack.via)},
              {"location", site.location ? Json(index_of(*site.location)) : Json()},
              {"other", site.is_other},
              {"leaked", usage(site.leaked)},
              {"verdict", text(model::verdict_of(site))}};
    add_activity(json, site.activity);
    return json;
  };
  return {{"sites", json_list(profile.sites, site_json)},
          {"tasks", json_list(profile.tasks, task_json)},
          {"lifetime_axis", model::name_of(profile.lifetime_axis)},
          {"timeline", profile.timeline ? timeline_json(*profile.timeline) : Json()},
          {"regions", json_list(profile.regions, region_json)},
          {"process", profile.process.empty() ? Json() : Json(text(profile.process))}};
}

}  // namespace heapvet::render
